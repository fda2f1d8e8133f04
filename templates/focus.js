// After Back, a browser restores the scrolling but not the keyboard's place.
(() => {
  const links = [...document.querySelectorAll('a[href^="#"]')];
  links.forEach((link, index) => link.addEventListener("click", () => history.replaceState({ index }, "")));
  addEventListener("popstate", ({ state }) => {
    if (state) setTimeout(() => links[state.index].focus({ preventScroll: true }));
  });
})();

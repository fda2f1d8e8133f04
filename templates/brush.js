(() => {
  const box = document.getElementById("brush");
  const data = JSON.parse(box.querySelector("script").textContent);
  const [left, right] = box.querySelectorAll("svg");
  const [from, to] = box.querySelectorAll("input");

  const add = (parent, tag, attributes, text = "") => {
    const element = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  };
  const scale = (values, start, end) => {
    const known = values.filter((value) => value !== null);
    const low = Math.min(...known);
    const range = Math.max(...known) - low || 1;
    return (value) => start + ((value - low) / range) * (end - start);
  };
  const frame = (svg, across, up) => {
    add(svg, "path", { d: "M20 4V180H316", class: "axis" });
    add(svg, "text", { x: 168, y: 195 }, across.slice(0, 50));
    add(svg, "text", { transform: "translate(12 92) rotate(-90)" }, up.slice(0, 30));
  };

  const first = data.steps[0];
  const last = data.steps.at(-1) + 1;
  const stepX = scale([first, last], 26, 310);
  const curveY = scale([...data.curve, ...data.limit], 174, 10);
  const shade = add(left, "rect", { y: 4, height: 176, class: "shade" });
  frame(left, "Rows in the fit", "Distance in SD");
  for (const name of ["limit", "curve"]) {
    const points = data[name].flatMap((y, i) => (y === null ? [] : [stepX(data.steps[i]), curveY(y)]));
    add(left, "polyline", { points: points.join(" "), class: name });
  }
  const [x, y] = [scale(data.x, 26, 310), scale(data.y, 174, 10)];
  frame(right, data.xLabel, data.yLabel);
  const dots = data.x.map((value, i) => add(right, "circle", { cx: x(value), cy: y(data.y[i]) }));

  const naming = (low, high, count) => {
    const listed = data.named.flatMap((row, i) => {
      const step = data.namedSteps[i];
      return low <= step && step <= high ? [`${row} (step ${step})`] : [];
    });
    const rows = listed.length ? `Chosen rows: ${listed.join(", ")}. ` : "";
    return rows + (count > listed.length ? "Only the last rows to join, and the most influential, are named." : "");
  };
  const update = () => {
    const [low, high] = [from.valueAsNumber, to.valueAsNumber].sort((a, b) => a - b);
    shade.setAttribute("x", stepX(low) - 1);
    shade.setAttribute("width", stepX(high) - stepX(low) + 2);
    let count = 0;
    dots.forEach((dot, i) => {
      const chosen = low <= data.joined[i] && data.joined[i] <= high;
      dot.classList.toggle("chosen", chosen);
      dot.setAttribute("r", chosen ? 3.2 : 1.6);
      if (chosen) {
        right.appendChild(dot);
        count += 1;
      }
    });
    box.querySelector("output").textContent = `Steps ${low} to ${high}: ${count} of the plotted rows.`;
    box.querySelector(".named").textContent = naming(low, high, count);
  };
  const stepAt = (event) => {
    const bounds = left.getBoundingClientRect();
    const position = ((event.clientX - bounds.left) / bounds.width) * 320;
    return Math.round(first + ((position - 26) / 284) * (last - first));
  };
  left.addEventListener("pointerdown", (event) => {
    from.value = to.value = stepAt(event);
    update();
  });
  left.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    to.value = stepAt(event);
    update();
  });
  for (const slider of [from, to]) {
    Object.assign(slider, { min: first, max: last });
    slider.addEventListener("input", update);
  }
  from.value = data.start === null ? last - 4 : data.start + 1;
  to.value = last;
  update();
  box.hidden = false;
})();

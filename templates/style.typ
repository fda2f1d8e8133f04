// The look of the PDF. report.typ.j2 fills it with the document.
#let blue = rgb("#0072b2")
#let red = rgb("#d55e00")
#let muted = rgb("#52606d")
#let margin = (x: 2.1cm, top: 1.9cm, bottom: 2.1cm)

#let height-of(body) = measure(body, width: page.width - 2 * margin.x).height
// A block that is not split between pages, unless it is too tall to be moved whole.
#let whole(body, most: 16cm, ..look) = context block(breakable: height-of(body) > most, ..look, body)
// Fit the body into the rest of this page: first its figure shrinks, and then its type.
#let one-page(body) = context {
  let room = page.height - margin.bottom - here().position().y
  let sized((type, figure)) = {
    set text(size: type * 1em)
    set image(width: figure)
    body
  }
  let steps = (
    (1, 100%), (1, 90%), (1, 80%), (1, 70%), (0.95, 80%), (0.95, 70%),
    (0.9, 70%), (0.9, 60%), (0.85, 60%), (0.8, 60%), (0.75, 50%),
  )
  // The empty block keeps the space above the heading in the measurement.
  let step = steps.find(step => height-of(block(below: 0pt) + sized(step)) <= room)
  sized(if step == none { steps.first() } else { step })
}

// The appendix and the provenance are for looking things up.
#let small-print(body) = text(size: 0.9em, body)

// Text from the document. A long name may break anywhere, rather than overprint its neighbours.
#let t(words, longest: 24) = if words.len() <= longest { words } else {
  for piece in words.split(" ").intersperse(" ") {
    let signs = piece.clusters()
    if signs.len() > longest { signs.map(sign => [#sign]).join(box()) } else { piece }
  }
}
#let code(words) = text(font: "DejaVu Sans Mono", size: 0.8em, t(words))
#let listing(lines) = whole(
  width: 100%, fill: luma(245), inset: 8pt,
  lines.split("\n").map(code).join(linebreak()),
)
#let answer(tone, body) = {
  let colour = if tone == "warning" { red } else { blue }
  whole(width: 100%, fill: colour.lighten(93%), stroke: (left: 2.5pt + colour), inset: 8pt, body)
}
#let facts(questions, ..cells) = grid(
  columns: (if questions { 9.45em } else { auto }, 1fr),
  column-gutter: 10pt,
  row-gutter: if questions { 0.86em } else { 6pt },
  ..cells.pos().enumerate().map(((index, cell)) => {
    if calc.even(index) { text(fill: muted, weight: "bold", cell) } else { cell }
  }),
)
#let caption(name, body) = text(size: 0.9em, strong(name + ".") + " " + body)
#let picture(file, alt, name, body) = block(breakable: false, above: 12pt, below: 12pt, {
  align(center, image(file, alt: alt))
  v(-6pt)
  caption(name, body)
})
#let cell(words, numeric, bold) = {
  let body = t(words, longest: if numeric { 24 } else { 14 })
  table.cell(
    align: if numeric { right } else { left },
    breakable: if words.len() > 150 { true } else { auto },
    if bold { strong(body) } else { body },
  )
}
#let group(title, span) = table.cell(
  colspan: span, inset: (top: 7pt), breakable: false, emph(strong(t(title))),
)
// Only a row with a long text may be split between pages.
#let splits(line) = line.any(cell => cell.breakable == true)
// Runs of rows that stay on one page: the first three, the last two, and a title with its next row.
#let runs(lines) = {
  let found = ()
  for (index, line) in lines.enumerate() {
    let before = lines.at(index - 1)
    let tied = index < 3 or index == lines.len() - 1 or before.first().has("colspan")
    if index > 0 and tied and not splits(before) and not splits(line) {
      found.last().push(line)
    } else {
      found.push((line,))
    }
  }
  found
}
// One part of a table. Each line is an array of cells.
#let rows(headers, ..lines) = {
  set text(size: 0.86em, number-type: "lining")
  set par(leading: 0.45em)
  let wide = headers.len() > 5
  table(
    // Only a cell that spans rows can hold them together, so a column of no width has such cells.
    columns: (0pt, if wide { 1fr } else { auto }) + (auto,) * (headers.len() - 1),
    inset: (x: if wide { 5pt } else { 9pt }, y: 0.36em),
    stroke: (x, y) => (bottom: if y == 0 { 0.8pt + muted } else { 0.3pt + luma(215) }),
    table.header([], ..headers.map(((words, numeric)) => table.cell(
      align: bottom + if numeric { right } else { left },
      // A header wraps, so that it does not take the room that the names need.
      context box(width: calc.clamp(measure(strong(words)).width.pt(), 42, 62) * 1pt, strong(words)),
    ))),
    ..runs(lines.pos()).map(run => (
      table.cell(rowspan: run.len(), breakable: splits(run.first()))[], run,
    )).flatten(),
  )
}

#let report(title, author, body) = {
  set document(title: title, author: if author == none { () } else { author })
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, fill: rgb("#1f2933"), lang: "en")
  // Ligatures would keep a search from finding words such as "coefficient".
  set text(ligatures: false, hyphenate: false)
  set image(width: 100%)
  set par(leading: 0.58em, spacing: 0.95em)
  set page(paper: "a4", margin: margin, footer: context {
    set text(size: 8.5pt, fill: muted)
    grid(
      columns: (1fr, auto), column-gutter: 1cm,
      if title.clusters().len() > 90 { title.clusters().slice(0, 90).join() + "…" } else { title },
      counter(page).display("1 / 1", both: true),
    )
  })
  show heading.where(level: 1): set block(above: 20pt, below: 10pt)
  show heading.where(level: 1): set text(size: 14pt)
  show heading.where(level: 2): set text(size: 11.5pt)
  show link: set text(fill: blue.darken(20%))
  body
}

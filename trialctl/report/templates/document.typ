// Every string of the data is shown as it is. None is ever evaluated.
#let data = json("document.json")
#let (grey, faint) = (rgb("#50575e"), rgb("#c9d1d9"))
#let mono = text.with(font: ("DejaVu Sans Mono", "DejaVu Sans"))

#set document(title: data.name, date: if data.date != none { datetime(..data.date) })
#set text(font: "DejaVu Sans", fallback: false, size: 9pt, lang: "en", ligatures: false, overhang: false)
#set par(leading: 0.6em, spacing: 0.95em, linebreaks: "simple")
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 25mm, bottom: 16mm),
  header: context {
    set text(size: 7pt, fill: grey)
    let number = [Page #counter(page).display() of #counter(page).final().first()]
    grid(columns: (1fr, auto), data.header.map(text).join(linebreak()), number)
    v(-0.4em)
    line(length: 100%, stroke: 0.4pt + faint)
  },
)
#show title: set text(size: if data.title.len() > 100 { 0.7em } else { 1em })
#show figure: set block(spacing: 1.3em)
#show heading: set text(size: 0.9em)
#show heading: it => block(
  above: 1.35em, below: 0.7em, width: 100%, sticky: true, inset: (bottom: 0.35em), stroke: (bottom: 0.5pt + faint), it,
)

#pdf.attach(
  "trail.jsonl", relationship: "source", mime-type: "application/jsonl",
  description: "The trail that this report was made from",
)

// A line can always end between two boxes, and unlike the mark they leave nothing in copied text. A show rule
// would give up on a long note.
#let mark = "\u{200b}"
#let shown(words) = if mark in words { words.split(mark).map(text).join(box() + box()) } else { words }
#let aside(words) = text(size: 0.88em, fill: grey, shown(words))
#let panel(edge, fill, body) = block(
  width: 100%, spacing: 0.7em, fill: rgb(fill), stroke: (left: 2.5pt + rgb(edge)), inset: (x: 0.9em, y: 0.6em), body,
)

#let rows(it) = {
  block(sticky: true, above: 1.4em, below: 0.5em, text(size: 8.5pt, weight: "bold", shown(it.caption)))
  set text(size: it.size * 1pt)
  let cells(rows, style: text) = for row in rows {
    // Only a row that could outgrow the page may be split.
    let long = row.any(cell => cell.first().len() > 400)
    row.map(((words, blank)) => table.cell(
      breakable: long, inset: (right: (it.gap / 2 + blank) * 1em), style(shown(words)),
    ))
  }
  let gap = if it.left_out != 0 {
    (table.cell(colspan: it.widths.len(), align: center, fill: rgb("#fff6e8"), it.left_out),)
  }
  let small = it.rows.len() <= 15 and (it.header, ..it.rows).all(row => row.all(cell => cell.first().len() <= 60))
  block(breakable: not small, table(
    columns: it.widths.map(each => (each + it.gap) * 1em),
    align: it.right.map(each => if each { right } else { left }),
    inset: (x: it.gap / 2 * 1em, y: 0.4em),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + grey } else { 0.3pt + faint }),
    table.header(..cells((it.header,), style: strong)),
    ..cells(it.rows.slice(0, it.head)), ..gap, ..cells(it.rows.slice(it.head)),
  ))
}

#let blanks(it) = block(breakable: false, grid(
  columns: (3fr, 3fr, 1.6fr, 3fr),
  column-gutter: 1.2em,
  ..(it.labels * it.rows).map(label => {
    v(2.9em)
    block(width: 100%, inset: (top: 0.35em), stroke: (top: 0.5pt), text(size: 0.8em, fill: grey, label))
  }),
))

#let part(it) = {
  if it.kind == "table" { rows(it) }
  else if it.kind == "blanks" { blanks(it) }
  else if it.kind == "picture" {
    let caption = align(left, block(width: 100%, aside(it.caption)))
    figure(image(it.file, width: 92%, alt: it.caption.replace(mark, "")), numbering: none, caption: caption)
  }
  else if it.kind == "lead" { panel("#0072b2", "#eef5fb", text(size: 1.1em, weight: "bold", shown(it.text))) }
  else if it.kind == "alert" { panel("#b85000", "#fff6e8", shown(it.text)) }
  else if it.kind == "aside" { par(aside(it.text)) }
  else if it.kind == "fixed" { par(mono(size: 0.95em, shown(it.text))) }
  else { par(shown(it.text)) }
}

#let sections(all) = for section in all {
  heading(section.heading)
  section.blocks.map(part).join()
}

#let front = {
  set heading(outlined: false)
  title(shown(data.title))
  par(aside(data.subtitle))
  for notice in data.notices { panel("#b3261e", "#fdecea", strong(shown(notice))) }
  if data.lacking != none { panel("#b85000", "#fff6e8", data.lacking) }
  sections(data.front)
}

// The page to be signed takes smaller type sooner than a second sheet.
#context {
  let (width, height) = (page.width - 36mm, page.height - 42mm)
  let fits(size) = measure(text(size: size, front), width: width).height <= height
  let size = (9pt, 8.5pt, 8pt, 7.5pt, 7pt).find(fits)
  text(size: if size == none { 8pt } else { size }, front)
}
#pagebreak()

#outline(title: "Contents")
#par(aside(data.about))
#set heading(numbering: "1.")
#sections(data.sections)

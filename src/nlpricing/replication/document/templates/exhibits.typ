// The look of results/exhibits.pdf. Its contents come from document.json, as text; blocks.py
// describes them.
#let doc = json("document.json")
#let paper = "Identification and Estimation of Consumers’ Preferences from Repeated Observations under Nonlinear Pricing"
#let (blue, green, amber, red, grey) = ("#1f5f9e", "#2c6430", "#94600a", "#9c2117", "#595959").map(rgb)
#let tones = ("●": green, "○": green, "▼": blue, "▲": red, holds: green, partly: amber, fails: red)
#let (text-width, text-height) = (6.5in, 9in)

#set document(title: "Replication exhibits: " + paper, date: none)
#set text(font: ("STIXGeneral", "DejaVu Sans"), size: 10.5pt, lang: "en")
#set par(justify: true, leading: 0.58em, spacing: 0.9em)
#set page(
  paper: "us-letter",
  margin: 1in,
  numbering: "1",
  header: context if here().page() > 1 {
    let begun = query(heading.where(level: 1)).filter(it => it.location().page() <= here().page())
    text(8.5pt, grey)[Replication exhibits · #doc.source #h(1fr) #emph(begun.last().body)]
  },
)
#show raw: set text(font: "DejaVu Sans Mono", size: 0.98em)
#show heading: set block(above: 1.2em, below: 0.75em)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 2): set text(10.5pt)

#let sign(mark) = text(if mark in "▲▼" { 0.58em } else { 0.8em }, tones.at(mark), mark)
#let run(it) = {
  let shown = if it.style == "formula" {
    let size = (width: it.width * 1em, height: it.height * 1em)
    let drawing = box(..size, image(bytes(it.svg), format: "svg", alt: it.text, ..size))
    // It takes the height of a letter, so that it does not push the lines apart.
    box(width: size.width, height: 0.6em, place(bottom, dy: it.depth * 1em, drawing))
  } else if it.style == "code" { raw(it.text) }
  else if it.style == "emph" { emph(it.text) }
  else if it.style == "strong" { strong(it.text) }
  else if it.style == "mark" { sign(it.text) }
  else if it.style in tones { text(tones.at(it.style), strong(it.text)) }
  else { it.text }
  if it.link == "" { shown } else { link(label(it.link), text(blue, shown)) }
}
#let runs(all) = [#all.map(run).join()]
#let notice(body) = block(width: 100%, inset: (x: 10pt, y: 8pt), fill: luma(244), text(9.5pt, body))

// An exhibit's or a claim's first line, with its entry in the contents and the bookmarks.
#let caption(it) = {
  show heading: none
  [#heading(level: 2, it.number + ". " + it.title.map(part => part.text).join())#label(it.anchor)]
  par(justify: false)[#strong(it.number + ".") #runs(it.title)]
}

#let cells(it) = {
  set text(9pt)
  set par(justify: false, leading: 0.45em)
  let sides = it.align.clusters()
  let placed(line) = {
    let column = 0
    for each in line {
      ((..each, side: if each.span == 1 and sides.at(column) == "r" { right } else { left }),)
      column += each.span
    }
  }
  // A sign hangs to the right of its number, so that the digits stay in line.
  let shown(each) = runs(each.runs) + if each.mark != "" {
    box(width: 0pt, height: 0.55em, place(horizon + left, dx: 1.5pt, sign(each.mark)))
  }
  let sideways = if it.marked { (left: 1pt, right: 7.5pt) } else { (x: 4pt) }
  let head = for (level, line) in it.head.enumerate() {
    let upper = level + 1 < it.head.len()
    for each in placed(line) {
      let ruled = block(width: 100%, inset: (bottom: 0.45em), stroke: (bottom: 0.4pt), runs(each.runs))
      (table.cell(
        colspan: each.span,
        align: bottom + if upper { center } else { each.side },
        inset: (top: 0.65em, bottom: if upper { 0pt } else { 0.5em }),
        if not upper { shown(each) } else if each.runs.len() > 0 { ruled },
      ),)
    }
  }
  // A number and its error share a row of the table, so that no page comes between them.
  let groups = ()
  for line in it.rows {
    if line.style == "errors" and groups != () { groups.last().push(line) } else { groups.push((line,)) }
  }
  let body = for (place, (first, ..errors)) in groups.enumerate() {
    let inset = (
      top: if first.space or place == 0 { 0.65em } else { 0.3em },
      bottom: if place + 1 == groups.len() { 0.6em } else { 0.22em },
    )
    let row = for (column, each) in placed(first.cells).enumerate() {
      let below = errors.map(line => placed(line.cells).at(column)).filter(it => it.runs != ())
      let lines = (shown(each), ..below.map(it => text(grey, shown(it)))).join(linebreak())
      (table.cell(colspan: each.span, align: each.side, inset: inset, breakable: false, lines),)
    }
    // A panel's heading is repeated on each page that the panel reaches.
    if first.style == "panel" { (table.header(level: 2, ..row),) } else { row }
  }
  // Each column has the width of its cells, and of the longest word of its heading.
  let widths = range(sides.len()).map(column => {
    let own = it.rows.filter(line => line.style != "panel").map(line => placed(line.cells).at(column))
    let title = it.head.last().at(column).runs
    let words = if title.len() == 1 and title.first().style == "" { title.first().text.split() } else { (runs(title),) }
    calc.max(0pt, ..(own.map(shown) + words).map(each => measure(text(9pt, each)).width)) + 9pt
  })
  // The spare width goes to the columns that wrap, or else is shared.
  let spare = text-width - widths.sum()
  table(
    columns: if "p" in sides {
      sides.zip(widths).map(((side, width)) => if side == "p" { calc.sqrt(width.pt()) * 1fr } else { width })
    } else if spare < 0pt { sides.len() } else { widths.map(width => width + spare / sides.len()) },
    stroke: none,
    inset: sideways,
    table.header(table.hline(stroke: 0.8pt), ..head, table.hline(stroke: 0.4pt)),
    ..body,
    table.footer(table.hline(stroke: 0.8pt), table.cell(colspan: sides.len(), inset: 0pt)[]),
  )
}

#let show-block(it) = if it.kind == "heading" {
  heading(level: 2, outlined: false, bookmarked: true, runs(it.runs))
} else if it.kind == "paragraph" {
  if it.style == "notice" { notice(runs(it.runs)) }
  else if it.style == "note" { block(sticky: true, text(9pt, runs(it.runs))) }
  else { par(runs(it.runs)) }
} else if it.kind == "list" {
  let entries = it.entries.map(each => each.map(show-block).join())
  if it.start == none { list(tight: false, ..entries) } else { enum(start: it.start, tight: false, ..entries) }
} else if it.kind == "grid" {
  context cells(it)
} else if it.kind == "picture" {
  image(it.stem + ".pdf", width: text-width)
} else if it.kind == "claim" {
  block(above: 1.8em, breakable: false, {
    caption(it)
    set text(9.5pt)
    let facts = it.facts.map(((name, fact)) => (text(grey, name), runs(fact)))
    grid(columns: (6.2em, 1fr), row-gutter: 0.65em, ..facts.flatten())
  })
} else {
  let whole(body) = {
    block(sticky: true, below: 0.7em, caption(it))
    body
    block(above: 0.7em, text(9pt)[#runs(it.note) #box(text(grey)[File: #raw("results/" + it.file)])])
  }
  let body = it.body.map(show-block).join()
  let spaced = block.with(above: 2em, below: 2em, width: 100%)
  context {
    let excess = measure(whole(body), width: text-width).height - text-height + 2pt
    if it.body.first().kind != "picture" {
      spaced(breakable: excess > -2.5in, whole(body))
    } else if excess <= 0pt {
      spaced(breakable: false, whole(body))
    } else if excess < 2in {
      let height = measure(body).height - excess
      spaced(breakable: false, whole(align(center, image(it.body.first().stem + ".pdf", height: height))))
    } else {
      // A figure of many groups would shrink past reading, so its page grows.
      page(height: auto, whole(body))
    }
  }
}

#align(center, {
  set par(justify: false)
  text(20pt, strong[Replication exhibits])
  block(above: 1.1em, width: 80%, text(12pt, emph(paper)))
  [Centorrino, Fève and Florens (2026), rebuilt independently of the authors and their code]
})
#notice[#strong[This document shows #lower(doc.source).] #doc.origin]

#for (place, section) in doc.sections.enumerate() {
  if place > 0 { pagebreak(weak: true) }
  [#heading(section.title)#label(section.anchor)]
  section.blocks.map(show-block).join()
  if place == 0 {
    pagebreak(weak: true)
    set text(9.5pt)
    set par(leading: 0.45em, justify: false)
    show outline.entry.where(level: 1): set block(above: 1em)
    show outline.entry.where(level: 1): strong
    outline(indent: 1em)
  }
}

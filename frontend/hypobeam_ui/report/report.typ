// Lays out a `Document`. Strings from the JSON are shown as they are; nothing here evaluates them.

#let report = json(bytes(sys.inputs.report))
#let about = report.heading
#let (ink, muted, rule, accent) = (rgb("#18252e"), rgb("#596a75"), rgb("#dde3e7"), rgb("#0f6a7c"))
#let (warn, warn-soft, ground) = (rgb("#835400"), rgb("#fdf2d9"), rgb("#f4f6f8"))
#let edition = if about.version == none { "Draft, not published" } else { "Version " + str(about.version) }

#set document(title: about.title, author: if about.company == "" { () } else { about.company })
#set text(font: ("Roboto", "DejaVu Sans", "Noto Sans CJK JP"), size: 9.5pt, fill: ink, lang: "en", number-width: "tabular")
#set par(leading: 0.68em, spacing: 1.05em)
#set list(marker: text(fill: accent, "•"), indent: 2pt, body-indent: 7pt, spacing: 0.8em)
#set page(
  paper: if about.unit == "ft" { "us-letter" } else { "a4" },
  margin: (x: if about.unit == "ft" { 0.8in } else { 0.685in }, top: 22mm, bottom: 20mm),
  header: context if here().page() > 1 {
    set text(size: 8pt, fill: muted)
    grid(columns: (1fr, auto), gutter: 12pt, report.running_title, report.running_company)
  },
  footer: context {
    set text(size: 8pt, fill: muted)
    [#edition · #report.issued]
    if about.synthetic [ · #text(fill: warn, weight: "bold")[Synthetic data]]
    h(1fr)
    [Page #counter(page).display("1 of 1", both: true)]
  },
  foreground: if about.version == none {
    rotate(-40deg, text(size: 120pt, weight: "bold", fill: ink.transparentize(95%))[DRAFT])
  },
)
#set heading(numbering: "1")
#show heading.where(level: 2): it => block(below: 10pt, sticky: true, text(size: 13pt, weight: "bold", it.body))
#show heading.where(level: 1): it => block(above: 22pt, below: 10pt, sticky: true, text(size: 13pt, weight: "bold")[
  #text(fill: accent, counter(heading).display())#h(8pt)#it.body
])

// A long name without spaces may break anywhere, rather than run off the page.
#let prose(words) = {
  show regex("\S{26,}"): word => word.text.clusters().chunks(4).map(part => box(part.join())).join()
  words
}

#let caution(body) = block(
  width: 100%, fill: warn-soft, stroke: (left: 2pt + warn), inset: (x: 9pt, y: 7pt), spacing: 8pt, body,
)

#let paragraph(it) = {
  if it.tone == "caution" { caution(prose(it.text)) }
  else if it.tone == "aside" { par(text(size: 8.3pt, fill: muted, prose(it.text))) }
  else { par[#if it.lead != "" [#strong(it.lead) ]#prose(it.text)] }
}

#let facts(rows) = grid(
  columns: (auto, 1fr), column-gutter: 18pt, row-gutter: 7pt,
  ..rows.map(((name, value)) => (text(fill: muted, name), prose(value))).flatten(),
)

// Text columns take the spare width. Where there are none, it is shared out evenly.
#let listing(columns, rows, size: 8.3pt, pad: 4.5pt, spread: 2.5pt) = {
  let styles = columns.map(column => column.style)
  let cell(style, value) = {
    if style == "code" { text(font: "DejaVu Sans Mono", size: 7pt, value) }
    else if type(value) != str { value }
    else if style == "text" { prose(value) }
    else { value.replace(" ", "\u{a0}") }
  }
  set text(size: size)
  set par(leading: 0.5em)
  block(breakable: rows.len() > 12, table(
    columns: styles.map(style => if style == "text" or styles.all(each => each == "number") { 1fr } else { auto }),
    align: styles.map(style => if style == "number" { right } else { left }),
    inset: (x: pad + spread, y: pad),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + muted } else { 0.4pt + rule }),
    table.header(..columns.map(column => text(weight: "bold", fill: muted, column.title))),
    ..rows.map(row => styles.zip(row).map(pair => cell(..pair))).flatten(),
  ))
}

// A table of many columns closes up to fit the page.
#let fitted(columns, rows) = if columns.len() < 8 { listing(columns, rows) } else {
  listing(columns, rows, size: if columns.len() > 8 { 7pt } else { 7.7pt }, pad: 3.4pt, spread: 2pt)
}

#let linked(it) = if it.links.len() == 0 { it.rows } else {
  it.rows.zip(it.links).map(((row, name)) => (link(label(name), text(fill: accent, prose(row.first()))), ..row.slice(1)))
}

#let swatch(mark) = {
  let colour = rgb(mark.colour)
  let shapes = (
    disc: circle(radius: 3pt, fill: colour),
    ring: circle(radius: 2.6pt, stroke: 0.8pt + colour),
    square: square(size: 4.5pt, fill: colour),
    diamond: rotate(45deg, square(size: 4.6pt, fill: colour)),
    triangle: polygon(fill: colour, (0pt, 0pt), (6pt, 0pt), (3pt, 6pt)),
    cross: text(fill: colour, "×"),
    line: line(length: 10pt, stroke: 1.1pt + colour),
    dashes: line(length: 10pt, stroke: (paint: colour, thickness: 0.9pt, dash: (2.5pt, 1.25pt))),
  )
  box[#box(height: 6pt, align(horizon, shapes.at(mark.shape)))#h(4pt)#mark.text]
}

#let figures = counter("figures")
#let illustration(it) = block(breakable: false, width: 100%, above: 10pt, below: 14pt, {
  figures.step()
  grid(
    columns: if it.pictures.first().narrow_size == none { (1fr, 1fr) } else { (1fr,) }, gutter: 0.2in,
    ..it.pictures.map(picture => image(picture.name + ".svg", width: 100%, alt: picture.title)),
  )
  set text(size: 8.3pt)
  if it.key.len() > 0 { block(above: 7pt, it.key.map(swatch).join([#h(10pt, weak: true) #sym.zws])) }
  block(above: 8pt, text(fill: muted)[#strong[Figure #context figures.display().] #it.caption])
})

// The first page

#if about.has_logo or about.company != "" {
  grid(
    columns: (1fr, auto), gutter: 20pt, align: horizon,
    text(size: 12pt, weight: "bold", fill: accent, prose(about.company)),
    if about.has_logo {
      context {
        let size = measure(image("logo.png"))
        image("logo.png", width: calc.min(55mm, 16mm * (size.width / size.height)), alt: "Logo")
      }
    },
  )
  line(length: 100%, stroke: 0.8pt + accent)
}
#v(16pt)
#text(size: 9pt, fill: accent, weight: "bold", tracking: 0.06em)[MICROSEISMIC REPORT]
#block(above: 10pt, below: 18pt, par(leading: 0.45em, text(size: 23pt, weight: "bold", prose(about.title))))
#facts((
  ("Project", about.project),
  ..if about.client != "" { (("Prepared for", about.client),) },
  ("Issue", edition + " · " + report.issued),
))
#v(6pt)
#if about.synthetic {
  caution[*Synthetic data.* These events were computed, not recorded. They describe no real site.]
}
#block(width: 100%, fill: ground, radius: 4pt, inset: 12pt, above: 14pt, grid(
  columns: report.headlines.map(_ => auto).intersperse(1fr),
  ..report.headlines
    .map(((name, value)) => stack(spacing: 7pt, text(size: 8pt, fill: muted, name), text(size: 16pt, weight: "bold", value)))
    .intersperse([]),
))

#let contents = block(breakable: false, width: 100%, above: 26pt, {
  line(length: 100%, stroke: 0.5pt + rule)
  text(size: 8pt, fill: muted, weight: "bold", tracking: 0.06em)[CONTENTS]
  set outline.entry(fill: repeat(text(fill: rule.darken(20%), "."), gap: 2pt))
  outline(title: none, depth: 1)
  context {
    let entries = query(heading.where(level: 2)).map(each => link(
      each.location(), [#each.body #h(1fr) #counter(page).at(each.location()).first()],
    ))
    set text(size: 8.3pt, fill: muted)
    if entries.len() > 0 { grid(columns: (1fr,) * 5, column-gutter: 22pt, row-gutter: 6pt, ..entries) }
  }
})

#for section in report.sections {
  if section.is_minor {
    pagebreak(weak: true)
    [#heading(level: 2, numbering: none, section.title)#label(section.name)]
  } else { heading(prose(section.title)) }
  for (index, it) in section.blocks.enumerate() {
    // An opening paragraph stays with the figure or table that it opens.
    let opens = index == 0 and section.blocks.len() > 1 and section.blocks.at(1).kind in ("figure", "table")
    let has-note = section.blocks.at(index + 1, default: (:)).at("tone", default: "") == "aside"
    if it.kind == "paragraph" { if opens { block(sticky: true, paragraph(it)) } else { paragraph(it) } }
    else if it.kind == "bullets" { list(..it.items.map(prose)) }
    else if it.kind == "facts" { block(breakable: false, facts(it.rows)) }
    else if it.kind == "table" { block(sticky: has-note and it.rows.len() <= 12, fitted(it.columns, linked(it))) }
    else if it.kind == "figure" { illustration(it) }
    else if it.kind == "image" {
      layout(space => {
        let size = measure(image(it.name + ".png"))
        image(it.name + ".png", width: calc.min(space.width, 150mm * (size.width / size.height)), alt: it.title)
      })
    } else { par(text(size: 8.3pt, fill: muted)[The report's web page opens this view in 3D.]) }
  }
  if section.name == "scope" { contents }
}

#if report.events.len() > 0 {
  heading[Appendix: events]
  block(sticky: true)[#report.event_note #report.event_remark]
  layout(space => {
    // The type shrinks until the widest row fits.
    let widest = report.event_columns.enumerate().map(((index, column)) => {
      report.events.map(row => row.at(index)).fold("", (a, b) => if b.clusters().len() > a.clusters().len() { b } else { a })
    })
    let unwrapped = report.event_columns.map(column => if column.style == "text" { (..column, style: "fixed") } else { column })
    let needed = measure(listing(unwrapped, (widest,), size: 7.5pt, pad: 3.2pt, spread: 0pt)).width
    let scale = calc.min(1, 0.97 * space.width / needed)
    let spread = calc.max(0pt, 0.995 * space.width - needed) / (2 * widest.len())
    listing(unwrapped, report.events, size: 7.5pt * scale, pad: 3.2pt * scale, spread: spread)
  })
}

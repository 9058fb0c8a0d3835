// Pandoc's template for the PDF. print.lua calls these functions.
#let (ink, grey, rule, red) = (rgb("#1c2530"), rgb("#56616e"), rgb("#d9dee4"), rgb("#a3261b"))
#let (firm, accent) = (rgb("FIRM_COLOUR"), rgb("TEXT_COLOUR"))
#let title = [$pagetitle$]
#set document(title: title)
#set page(paper: "a4", margin: (x: 1.8cm, top: 1.8cm, bottom: 2.2cm), footer: context text(7.5pt, grey, grid(
  columns: (1fr, auto),
  gutter: 2em,
  [$if(named)$#for name in query(heading.where(level: 1)) [#name.body. ]$endif$#title;$if(standing)$. #strong[$standing$]$endif$],
  counter(page).display("1 of 1", both: true),
)))
#set text(9pt, ink, font: ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"), lang: "en", region: "gb", hyphenate: false)
#set par(spacing: 1em, leading: 0.58em)
#set terms(separator: linebreak(), hanging-indent: 0pt, spacing: 1em)
#show heading.where(level: 1): set text(20pt)
#show heading.where(level: 1): set block(above: 1em, below: 0.5em)
#show heading.where(level: 2): set text(13pt, accent)
#show heading.where(level: 2): set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 3): set text(10pt)
#set table(inset: (x: 0.55em, y: 3.4pt), stroke: (x, y) => (bottom: 0.5pt + if y == 0 { ink } else { rule }))
#set table.hline(stroke: 0.5pt + ink)
#show table.cell: set block(breakable: false)
#show table.cell.where(y: 0): strong
#show table.cell.where(y: 0): set align(bottom)
#show link: box // a number is never split
#show figure: set block(breakable: true)

#let tabled(long, scale, body) = block(breakable: long, width: 100%, above: 1.1em, below: 1.1em, text(0.9em * scale, body))
#let banded(fill, edge, body) = block(width: 100%, fill: rgb(fill), stroke: (left: 3pt + edge), inset: (x: 0.8em, y: 0.6em), body)
#let notice = banded.with("#eef3f8", firm)
#let warning = banded.with("#fdf1e3", rgb("#b8560f"))
#let alarm(body) = banded("#fdf0ee", red, { show heading.where(level: 2): set text(red); body })
#let quiet(body) = text(0.85em, grey, body)
#let colophon(body) = block(above: 1.6em, width: 100%, stroke: (top: 0.5pt + rule), inset: (top: 6pt), quiet(body))
#let masthead(body) = block(width: 100%, stroke: (bottom: 2pt + firm), inset: (bottom: 7pt), body)
#let subtitle(body) = text(1.15em, grey, body)
#let headline(body) = block(below: 0.75em, text(1.8em, ink, weight: "bold", body))
#let tiles(..cells) = grid(
  columns: (1fr,) * cells.pos().len(), column-gutter: 6pt, stroke: 0.5pt + rule, inset: 0.8em, ..cells.pos().map(quiet),
)
#let answers(..cells) = grid(columns: (1fr, 1fr), gutter: 12pt, ..cells)
#let panels(..cells) = grid(columns: (1fr, 1fr), gutter: 12pt, ..cells.pos().map(block.with(breakable: false)))
#let appendix(body) = { pagebreak(); set text(8.6pt); set table(inset: (x: 0.5em, y: 2.2pt)); body }

$body$

// More of the functions that print.lua calls. They are not in page.typ, so that a firm's own page.typ need not have them.
#let tinted(colour, fill, body) = highlight(fill: rgb(fill), extent: 1pt, text(rgb(colour), weight: "bold", body))
#let bad = tinted.with("#a3261b", "#fdf0ee")
#let watch = tinted.with("#8f4308", "#fdf1e3")
#let good = tinted.with("#0b6547", "#e9f5ef")
#let signed = block.with(width: 100%, fill: rgb("#e9f5ef"), stroke: (left: 3pt + rgb("#0b6547")), inset: (x: 0.8em, y: 0.6em))
#let side-by-side(shares, ..cells) = block(above: 1.3em, below: 1.3em, grid(columns: shares, column-gutter: 12pt, ..cells))

#let compact(body) = {
  set page(margin: (x: 1.4cm, top: 1.2cm, bottom: 1.7cm))
  set text(8.3pt)
  set par(spacing: 0.8em, leading: 0.55em)
  set table(inset: (x: 0.5em, y: 2.6pt))
  show heading.where(level: 1): set text(16pt)
  show heading.where(level: 1): set block(above: 0.7em, below: 0.45em)
  show heading.where(level: 2): set text(10.5pt)
  show heading.where(level: 2): set block(above: 1.1em, below: 0.6em)
  show heading.where(level: 3): set text(8.8pt)
  body
}

-- Lays out for PDF and Word what the style sheet lays out for a browser. Lengths are in points.
-- For a PDF it calls the functions of page.typ and blocks.typ. For Word it names styles, which word.py then defines.
local tables = require("print_tables")
local typst = FORMAT == "typst"

-- The width of an A4 page's text, and the size of a table's text.
local FULL_PAGE = { width = 493, table_size = 8.5 }
local COMPACT_PAGE = { width = 515, table_size = 7.5 }
local GUTTER = 12 -- between blocks that are side by side
local BOX_PADDING = 16
local WIDEST_SMALL_CHART = 250

-- By a block's class, its function in Typst and the style of its paragraphs in Word.
local BLOCKS = {
  invented = { "warning", "Caution" },
  restated = { "warning", "Caution" },
  caution = { "warning", "Caution" },
  draft = { "warning", "Caution" },
  signed = { "signed", "Signed" },
  commentary = { "notice", "Notice" },
  alarm = { "alarm", "Alarm" },
  caption = { "quiet", "Quiet" },
  colophon = { "colophon", "Quiet" },
  masthead = { "masthead", "Masthead" },
  subtitle = { "subtitle", "Subheading" },
  appendix = { "appendix" },
}
local STATES = { bad = "Bad", watch = "Watch", good = "Good" } -- each has a function in Typst, and this style in Word
local WORD_PAGE_BREAK = '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'
-- Word joins two tables unless a paragraph parts them. This one is 6 points high.
local WORD_GAP = '<w:p><w:pPr><w:spacing w:before="0" w:after="0" w:line="120" w:lineRule="exact"/></w:pPr></w:p>'

local page = FULL_PAGE
local anchors = {}

local function raw(text) return pandoc.RawBlock(typst and "typst" or "openxml", text) end

local function wrapped(opening, blocks, closing)
  return pandoc.Blocks({ raw(opening) }) .. blocks .. pandoc.Blocks({ raw(closing) })
end

local function in_word_style(blocks, style)
  return pandoc.Div(blocks, { ["custom-style"] = style })
end

-- Word prints a space at the start of a paragraph.
local function trimmed(para)
  local first = para.content[1]
  if first and (first.t == "Space" or first.t == "SoftBreak") then para.content:remove(1) end
  return para
end

local function state_of(element)
  return (element.classes:find_if(function(class) return STATES[class] end))
end

local function words_in_style(inlines, name)
  local style = { ["custom-style"] = name }
  -- Text has only one style in Word, and a link's would otherwise win.
  local function colour_link(link) return pandoc.Link(pandoc.Span(link.content, style), link.target) end
  return pandoc.Inlines({ pandoc.Span(inlines, style):walk({ Link = colour_link }) })
end

local function coloured(inlines, state)
  if not typst then return words_in_style(inlines, STATES[state]) end
  local opening, closing = pandoc.RawInline("typst", "#" .. state .. "["), pandoc.RawInline("typst", "];")
  return pandoc.Inlines({ opening }) .. inlines .. { closing }
end

-- Makes a heading or a paragraph red in Word.
local function reddened(block)
  block.content = words_in_style(block.content, "Red Text")
  return block
end

-- The fraction of the width that each column of a grid takes, or nil if the block is not a grid.
local function column_shares(div)
  local kind = div.classes[1]
  if kind == "answers" or kind == "panels" then return { 0.5, 0.5 } end
  if kind ~= "tiles" and kind ~= "side-by-side" then return nil end
  local weights, total = pandoc.List(), 0
  for _, cell in ipairs(div.content) do
    weights:insert(cell.classes and cell.classes:includes("wider") and 1.5 or 1)
    total = total + weights[#weights]
  end
  return weights:map(function(weight) return weight / total end)
end

local function as_cell(block) return block.t == "Div" and block or pandoc.Div(block) end

-- Sizes each table and chart to the width that it has: the page's, a box's or a column's.
local function fitted(blocks, width, class)
  local function Div(div)
    local shares, kind = column_shares(div), div.classes[1]
    if shares then
      div.content = div.content:map(as_cell)
      for at, cell in ipairs(div.content) do
        cell.content = fitted(cell.content, (width + GUTTER) * shares[(at - 1) % #shares + 1] - GUTTER)
      end
    elseif kind == "alarm" or kind == "settings" then
      div.content = fitted(div.content, kind == "alarm" and width - BOX_PADDING or width, kind)
    else
      div.content = fitted(div.content, width, class)
    end
    return div, false
  end
  local function Table(tbl)
    local size = tables.fit(tbl, width, page.table_size)
    if class == "settings" then tbl.colspecs = { { "AlignLeft", 0.38 }, { "AlignLeft", 0.62 } } end
    if typst then
      return wrapped(string.format("#tabled(%s, %.2f)[", tables.is_long(tbl), size / page.table_size), { tbl }, "]"), false
    end
    tbl = tbl:walk({ Plain = function(plain) return in_word_style(pandoc.Para(plain.content), "Cell " .. size) end })
    if class == "alarm" then tbl.attributes["custom-style"] = "AlarmTable" end
    return { tbl, raw(WORD_GAP) }, false
  end
  local function Image(image)
    if image.classes:includes("chart") then
      local room = image.classes:includes("small") and math.min(width, WIDEST_SMALL_CHART) or width
      image.attributes.width = string.format("%.2fcm", (room - 2) * 2.54 / 72)
    end
    return image
  end
  return blocks:walk({ traverse = "topdown", Div = Div, Table = Table, Image = Image })
end

local function grid(div, shares)
  local kind = div.classes[1]
  if typst then
    local opening = "#" .. kind .. "("
    if kind == "side-by-side" then opening = opening .. "(" .. table.concat(shares, "fr, ") .. "fr,), " end
    local blocks = pandoc.Blocks({ raw(opening) })
    for _, cell in ipairs(div.content) do blocks:extend(wrapped("[", cell.content, "],")) end
    return blocks .. { raw(")") }
  end
  local rows, aligns = {}, {}
  for at = 1, #shares do aligns[at] = "AlignDefault" end -- any other would override that of a table within
  for at, cell in ipairs(div.content) do
    if (at - 1) % #shares == 0 then rows[#rows + 1] = {} end
    table.insert(rows[#rows], cell.content)
  end
  while #rows[#rows] < #shares do table.insert(rows[#rows], {}) end -- Pandoc refuses a row that is short
  local tbl = pandoc.utils.from_simple_table(pandoc.SimpleTable({}, aligns, shares, {}, rows))
  tbl.attributes["custom-style"] = kind == "tiles" and "Tiles" or "Layout"
  return { tbl, raw(WORD_GAP) }
end

-- A tile's first words are its headline, which has a line to itself.
local function tile(div)
  local words = div.content[1].content
  local headline = pandoc.Inlines({ words:remove(1) })
  div.content[1] = trimmed(pandoc.Para(words))
  if state_of(div) then headline = coloured(headline, state_of(div)) end
  if typst then return pandoc.Div(wrapped("#headline[", { pandoc.Plain(headline) }, "]") .. div.content) end
  return pandoc.Div({ in_word_style(pandoc.Para(headline), "Headline"), in_word_style(div.content, "Quiet") })
end

local function word_block(div, style)
  local function Header(header) return style == "Alarm" and reddened(header) or header end
  local function Para(para) return in_word_style(trimmed(para), style), false end
  local function Table(tbl) return tbl, false end
  return div.content:walk({ traverse = "topdown", Header = Header, Para = Para, Table = Table })
end

local function Div(div)
  local kind, shares = div.classes[1], column_shares(div)
  if shares then return #div.content > 0 and grid(div, shares) or {} end
  if kind == "tile" then return tile(div) end
  if kind == "page-break" then return raw(typst and "#pagebreak(weak: true)" or WORD_PAGE_BREAK) end
  if kind == "answer" and div.classes:includes("grave") then
    return pandoc.Div(typst and wrapped("#text(fill: red)[", div.content, "]") or div.content:walk({ Para = reddened }))
  end
  if not kind or kind == "answer" or kind == "panel" or kind == "side" then return div end -- a cell of a grid
  if not BLOCKS[kind] then return div.content end
  if typst then return wrapped("#" .. BLOCKS[kind][1] .. "[", div.content, "]") end
  if kind == "appendix" then return pandoc.Blocks({ raw(WORD_PAGE_BREAK) }) .. div.content end
  return word_block(div, BLOCKS[kind][2])
end

-- A figure is never split across lines, and links to its row in the appendix if there is one.
local function figure(span)
  local id = span.attributes["data-figure"] or span.attributes["figure"]
  if not id then return nil end
  span = span:walk({ Space = function() return pandoc.Str("\u{a0}") end })
  local number = span.classes:includes("estimate") and pandoc.Emph(span.content) or pandoc.Span(span.content)
  return anchors["n-" .. id] and pandoc.Link(number, "#n-" .. id) or number
end

local function is_shown(block)
  if block.t == "Div" then return block.classes:includes("panels") or (block.content[1] and is_shown(block.content[1])) end
  return block.t == "Table" or (block.t == "Para" and block.content[1] and block.content[1].t == "Image")
end

-- Words stay on the page of the chart or table that they introduce, and a chart with its caption.
local function keep_together(blocks)
  local kept = pandoc.Blocks({})
  blocks = blocks:filter(function(block) return block.t ~= "RawBlock" or block.format ~= "html" end)
  for at, block in ipairs(blocks) do
    local following = blocks[at + 1]
    local introduces = following and is_shown(following) and not is_shown(block)
    local captioned = following and following.t == "Div" and following.classes[1] == "caption" and is_shown(block)
    if typst and block.t == "Para" and (introduces or captioned) then
      kept:extend(wrapped("#block(sticky: true)[", { block }, "]"))
    else
      kept:insert(block)
    end
  end
  return kept
end

-- The foot of each page has the heading, unless the title already says it, then the title and the standing.
local function note_footer(doc)
  local heading
  doc.blocks:walk({
    Header = function(header) heading = heading or (header.level == 1 and pandoc.utils.stringify(header)) end,
    Span = function(span)
      if span.classes:includes("standing") and not doc.meta.standing then
        doc.meta.standing = pandoc.Inlines(pandoc.utils.stringify(span))
      end
    end,
  })
  local title = pandoc.utils.stringify(doc.meta.pagetitle or "")
  doc.meta.named = heading and title:find(heading, 1, true) ~= 1
  if not typst then
    local words = pandoc.Inlines(doc.meta.named and heading .. ". " .. title or title)
    if doc.meta.standing then words:extend({ pandoc.Str(". "), pandoc.Strong(doc.meta.standing) }) end
    doc.blocks:insert(in_word_style(pandoc.Para(words), "Running Footer"))
  end
  return doc
end

local function fit_to_page(doc)
  page = doc.meta.compact and COMPACT_PAGE or FULL_PAGE
  doc.blocks = fitted(doc.blocks, page.width)
  if typst then doc.blocks:insert(1, raw('#import "blocks.typ": *\n' .. (doc.meta.compact and "#show: compact" or ""))) end
  return doc
end

local function unless_for_screen(element)
  if element.classes:includes("screen") then return {} end
end

return {
  { Div = unless_for_screen, Span = unless_for_screen },
  { Pandoc = note_footer },
  -- Quarto would colour code with functions that page.typ lacks.
  { Blocks = keep_together, Code = function(code) return pandoc.Emph(code.text) end },
  { Span = function(span) anchors[span.identifier] = true end },
  -- A page's links to other pages lead nowhere from a file that is sent on its own.
  { Link = function(link) if link.target:sub(1, 1) ~= "#" then return link.content end end },
  { Span = figure },
  { Pandoc = fit_to_page },
  { Span = function(span) return state_of(span) and coloured(span.content, state_of(span)) end },
  { Div = Div },
}

-- Lays out for PDF and Word what the style sheet lays out for a browser.
local typst = FORMAT == "typst"
local WORD_STYLES = { invented = "Notice", restated = "Notice", commentary = "Notice", alarm = "Alarm",
  caption = "Quiet", colophon = "Quiet", masthead = "Quiet" }
local TYPST_BLOCKS = { invented = "warning", restated = "warning", commentary = "notice", alarm = "alarm",
  caption = "quiet", colophon = "colophon", masthead = "masthead", subtitle = "subtitle", appendix = "appendix" }
local referenced = {}

local function raw(text) return pandoc.RawBlock("typst", text) end

local function wrapped(opening, blocks, closing)
  return pandoc.Blocks({ raw(opening) }) .. blocks .. pandoc.Blocks({ raw(closing) })
end

local function grid(name, cells, across)
  if typst then
    local blocks = pandoc.Blocks({ raw("#" .. name .. "(") })
    for _, cell in ipairs(cells) do blocks:extend(wrapped("[", cell.content, "],")) end
    blocks:insert(raw(")"))
    return blocks
  end
  local rows, aligns, widths = {}, {}, {}
  for at = 1, across do aligns[at], widths[at] = "AlignLeft", 1 / across end
  for at, cell in ipairs(cells) do
    if (at - 1) % across == 0 then rows[#rows + 1] = {} end
    table.insert(rows[#rows], cell.content)
  end
  return pandoc.utils.from_simple_table(pandoc.SimpleTable({}, aligns, widths, {}, rows))
end

local function tile(div)
  local words = div.content[1].content
  local headline = words:remove(1)
  if typst then return pandoc.Div(wrapped("#headline[", { pandoc.Plain(headline) }, "]") .. { pandoc.Plain(words) }) end
  return pandoc.Div({ pandoc.Div(pandoc.Para(headline), { ["custom-style"] = "Headline" }),
    pandoc.Div(pandoc.Para(words), { ["custom-style"] = "Quiet" }) })
end

local function Div(div)
  local kind = div.classes[1]
  if kind == "screen" then return {} end
  if kind == "tile" then return tile(div) end
  if kind == "panel" then return div end
  if kind == "tiles" then return grid(kind, div.content, #div.content) end
  if kind == "answers" or kind == "panels" then return grid(kind, div.content, 2) end
  if kind == "settings" then
    div = div:walk({ Table = function(tbl)
      tbl.colspecs = { { "AlignLeft", 0.38 }, { "AlignLeft", 0.62 } }
      return tbl
    end })
  end
  if kind == "answer" then
    if typst and div.classes[2] then return pandoc.Div(wrapped("#text(fill: red)[", div.content, "]")) end
    return div
  end
  if typst then return TYPST_BLOCKS[kind] and wrapped("#" .. TYPST_BLOCKS[kind] .. "[", div.content, "]") or div.content end
  if kind == "appendix" then div.content:insert(1, pandoc.RawBlock("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>')) end
  return WORD_STYLES[kind] and div:walk({ Para = function(para)
    return pandoc.Div(para, { ["custom-style"] = WORD_STYLES[kind] })
  end }) or div.content
end

local function Span(span)
  if span.classes:includes("screen") then return {} end
  local id = span.attributes["data-figure"] or span.attributes["figure"]
  if not id then return nil end
  span = span:walk({ Space = function() return pandoc.Str("\u{a0}") end })
  local number = span.classes:includes("estimate") and pandoc.Emph(span.content) or pandoc.Span(span.content)
  return referenced["n-" .. id] and pandoc.Link(number, "#n-" .. id) or number
end

-- Each column has room for its longest word, and text shares what is left by its length.
local function Table(tbl)
  local word, longest = {}, {}
  local function measure(rows, whole)
    for _, row in ipairs(rows) do
      for at, cell in ipairs(row.cells) do
        local text = pandoc.utils.stringify(cell.contents)
        longest[at] = math.max(longest[at] or 0, math.min(utf8.len(text), whole))
        for each in text:gmatch("%S+") do word[at] = math.max(word[at] or 0, math.min(utf8.len(each), 22)) end
      end
    end
  end
  measure(tbl.head.rows, 16)
  for _, body in ipairs(tbl.bodies) do measure(body.body, 70) end
  local least, wanted = 0, 0
  for at = 1, #tbl.colspecs do
    word[at] = math.max(word[at] or 0, at == 1 and math.min(longest[at], 20) or 0) + 3
    longest[at] = math.max(longest[at] + 3 - word[at], 0)
    least, wanted = least + word[at], wanted + longest[at]
  end
  local spare = math.min(math.max(110 - least, 0) / math.max(wanted, 1), 1)
  for at, spec in ipairs(tbl.colspecs) do
    tbl.colspecs[at] = { spec[1], (word[at] + spare * longest[at]) / (least + spare * wanted) }
  end
  if typst then return wrapped(string.format("#tabled(%s, %.2f)[", #tbl.bodies[1].body > 18, math.min(100 / least, 1)), { tbl }, "]") end
  return { tbl, pandoc.RawBlock("openxml", '<w:p><w:pPr><w:spacing w:before="0" w:after="0"/></w:pPr></w:p>') }
end

local function is_shown(block)
  return block.t == "Table" or (block.t == "Para" and block.content[1] and block.content[1].t == "Image")
end

-- Words stay on the page of the chart or table that they introduce, and a chart with its caption.
local function Blocks(blocks)
  local kept = pandoc.Blocks({})
  blocks = blocks:filter(function(block) return block.t ~= "RawBlock" or block.format ~= "html" end)
  for at, block in ipairs(blocks) do
    local following = blocks[at + 1]
    local introduces = following and is_shown(following) and not is_shown(block)
    local captioned = following and following.t == "Div" and following.classes[1] == "caption"
    if typst and block.t == "Para" and (introduces or captioned) then
      kept:extend(wrapped("#block(sticky: true)[", { block }, "]"))
    else
      kept:insert(block)
    end
  end
  return kept
end

return {
  -- Quarto would colour code with functions that page.typ lacks.
  { Blocks = Blocks, Code = function(code) return pandoc.Emph(code.text) end },
  { Span = function(span) referenced[span.identifier] = true end },
  -- A page's links to other pages lead nowhere from a file that is sent on its own.
  { Link = function(link) if link.target:sub(1, 1) ~= "#" then return link.content end end },
  { Span = Span, Table = Table },
  { Div = Div },
  -- The foot of each page has the heading too, unless the title already says it.
  { Pandoc = function(doc)
    local title = pandoc.utils.stringify(doc.meta.pagetitle or "")
    doc:walk({ Header = function(header)
      if header.level == 1 then doc.meta.named = title:find(pandoc.utils.stringify(header), 1, true) ~= 1 end
    end })
    return doc
  end },
}

-- Run by `pandoc lua`. Converts each Markdown passage in passages.json to HTML, and writes them to converted.json.

-- Pandoc tries every kind of syntax at every turn, so those that Fundline's templates never use are left out.
local MARKDOWN = "markdown-citations-example_lists-footnotes-grid_tables-inline_notes-latex_macros-line_blocks"
  .. "-multiline_tables-raw_tex-simple_tables-tex_math_dollars-yaml_metadata_block"

-- A page must need no other file, so the logo is put into it.
local function embedded(image)
  local media_type, data = pandoc.mediabag.fetch(image.src)
  image.src = pandoc.mediabag.make_data_uri(media_type, data)
  return image
end

local input = assert(io.open("passages.json", "rb"))
local converted = pandoc.List()
for _, passage in ipairs(pandoc.json.decode(input:read("a"), false)) do
  local document = pandoc.read(passage, MARKDOWN)
  if passage:find("![", 1, true) then
    document = document:walk({ Image = embedded })
  end
  converted:insert(pandoc.write(document, "html", { wrap_text = "none" }))
end
input:close()

local output = assert(io.open("converted.json", "wb"))
output:write(pandoc.json.encode(converted))
output:close()

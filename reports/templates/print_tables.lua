-- Chooses the widths of a table's columns and the size of its text, so that no word is broken. Lengths are in points.
local tables = {}

local CELL_PADDING = 1.1 -- in ems, both sides together
local SMALLEST_TEXT = 5.5
local LONGEST_WORD = 16 -- in ems; anything longer, such as a path, may be broken
local LONGEST_LINE = 38 -- in ems; text asks for no more than this
local LONGEST_HEADING_LINE = 8
local LEAST_FOR_NAMES = 9 -- in ems, for the first column
local MOST_ROWS_KEPT_TOGETHER = 12 -- word.py has the same limit

-- The width of text in ems. It allows for DejaVu Sans, the widest of the fonts that may stand in for Arial.
local function ems(text, is_bold)
  local width = 0
  for letter in text:gmatch(utf8.charpattern) do
    if letter == "\u{a0}" or letter:find("^[ iljI.,:;'()%-]") then width = width + 0.33
    elseif letter:find("^[ftr]") then width = width + 0.41
    elseif letter:find("^[mwMW%%]") or letter >= "\u{2e80}" then width = width + 0.97
    elseif letter:find("^[A-Z]") or letter == "\u{2212}" then width = width + 0.76
    else width = width + 0.64 end
  end
  return is_bold and width * 1.14 or width
end

local function has_bold(cell)
  local found = false
  local function note() found = true end
  cell.contents:walk({ Strong = note, Span = function(span) if #span.classes > 0 then note() end end })
  return found
end

-- For each column, in ems: the room for its longest word, and the room for its longest cell on one line.
local function measure(tbl)
  local least, wanted = {}, {}
  for at = 1, #tbl.colspecs do least[at], wanted[at] = 0, 0 end
  local function measure_rows(rows, longest_line, are_headings)
    for _, row in ipairs(rows) do
      for at, cell in ipairs(row.cells) do
        local text, is_bold = pandoc.utils.stringify(cell.contents), are_headings or has_bold(cell)
        wanted[at] = math.max(wanted[at], math.min(ems(text, is_bold), longest_line))
        for word in text:gmatch("[^ ]+") do least[at] = math.max(least[at], math.min(ems(word, is_bold), LONGEST_WORD)) end
      end
    end
  end
  measure_rows(tbl.head.rows, LONGEST_HEADING_LINE, true)
  for _, body in ipairs(tbl.bodies) do measure_rows(body.body, LONGEST_LINE, false) end
  least[1] = math.max(least[1], math.min(wanted[1], LEAST_FOR_NAMES))
  for at = 1, #least do
    least[at], wanted[at] = least[at] + CELL_PADDING, math.max(wanted[at], least[at]) + CELL_PADDING
  end
  return least, wanted
end

local function sum(numbers)
  local total = 0
  for _, number in ipairs(numbers) do total = total + number end
  return total
end

-- Sets the columns' widths, and returns the size of text, to half a point, at which the table fits in `width`.
-- Each column has room for its longest word, and text shares what is left by its length.
function tables.fit(tbl, width, full_size)
  local least, wanted = measure(tbl)
  local size = math.max(math.min(math.floor(2 * width / sum(least)) / 2, full_size), SMALLEST_TEXT)
  local spare = math.max(width / size - sum(least), 0)
  local share_granted = math.min(spare / math.max(sum(wanted) - sum(least), 1), 1)
  local widths = {}
  for at = 1, #least do widths[at] = least[at] + share_granted * (wanted[at] - least[at]) end
  for at, spec in ipairs(tbl.colspecs) do tbl.colspecs[at] = { spec[1], widths[at] / sum(widths) } end
  return size
end

-- Whether a table may run over the end of a page.
function tables.is_long(tbl)
  return tbl.bodies[1] ~= nil and #tbl.bodies[1].body > MOST_ROWS_KEPT_TOGETHER
end

return tables

#include "spoc/base/escaping.h"

#include "spoc/base/text.h"

namespace spoc {

std::string replaced(const std::string& text, const std::map<char, const char*>& replacements) {
  std::string result;
  for (const char c : text)
    result += replacements.count(c) > 0 ? replacements.at(c) : std::string(1, c);
  return result;
}

namespace {

/// A spreadsheet would run such text, unless an apostrophe stands before it. Text that has such
/// apostrophes of its own gets one more, so that the way back is clear.
bool looks_like_formula(const std::string& text) {
  const std::size_t first = text.find_first_not_of('\'');
  return first != std::string::npos && text.find_first_of("=+-@\t", first) == first &&
         !parse_number(text);
}

}  // namespace

std::string csv_escaped(const std::string& text) {
  const bool looks_like_comment = text.find_first_of("#%") == 0;
  if (!looks_like_formula(text) && !looks_like_comment &&
      text.find_first_of(",;|\t\"\r\n") == std::string::npos)
    return text;
  return std::string("\"") + (looks_like_formula(text) ? "'" : "") +
         replaced(text, {{'"', "\"\""}}) + '"';
}

std::string csv_unescaped(const std::string& cell) {
  return cell[0] == '\'' && looks_like_formula(cell.substr(1)) ? cell.substr(1) : cell;
}

std::string latex_escaped(const std::string& text) {
  return replaced(text, {{'\\', "\\textbackslash{}"},
                         {'^', "\\textasciicircum{}"},
                         {'~', "\\textasciitilde{}"},
                         {'<', "\\textless{}"},
                         {'>', "\\textgreater{}"},
                         {'|', "\\textbar{}"},
                         {'&', "\\&"},
                         {'%', "\\%"},
                         {'$', "\\$"},
                         {'#', "\\#"},
                         {'_', "\\_"},
                         {'{', "\\{"},
                         {'}', "\\}"},
                         {'[', "{[}"},
                         {'*', "{*}"}});
}

// A '<' can only stand inside one of its texts.
std::string escaped_for_script(const std::string& json) {
  return json.find('<') == std::string::npos ? json : replaced(json, {{'<', "\\u003c"}});
}

std::string html_escaped(const std::string& text) {
  return replaced(text,
                  {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

}  // namespace spoc

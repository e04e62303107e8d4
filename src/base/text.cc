#include "spoc/base/text.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>

namespace spoc {

std::string trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n\f\v";
  const auto first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(blanks) - first + 1));
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  if (trim(text).empty()) return parts;
  int depth = 0;
  bool is_quoted = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') is_quoted = !is_quoted;
    if (is_quoted) continue;
    if (text[i] == '(') ++depth;
    if (text[i] == ')') --depth;
    if (text[i] == separator && depth <= 0) {
      parts.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  }
  parts.push_back(trim(text.substr(start)));
  return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) text += separator;
    text += parts[i];
  }
  return text;
}

std::string first_few(const std::vector<std::string>& parts, std::size_t most) {
  std::string text;
  for (std::size_t k = 0; k < std::min(most, parts.size()); ++k)
    text += (k > 0 ? ", " : "") + printable(parts[k]);
  return parts.size() > most ? text + " and " + std::to_string(parts.size() - most) + " more"
                             : text;
}

bool starts_with_any(std::string_view text, const std::vector<std::string>& prefixes) {
  return std::any_of(prefixes.begin(), prefixes.end(), [&](const std::string& prefix) {
    return text.substr(0, prefix.size()) == prefix;
  });
}

bool mentions(std::string_view text, std::string_view name) {
  const auto is_letter = [&](std::size_t k) {
    return k < text.size() &&
           (std::isalnum(static_cast<unsigned char>(text[k])) != 0 || text[k] == '_');
  };
  for (std::size_t k = text.find(name); k != std::string_view::npos; k = text.find(name, k + 1))
    if ((k == 0 || !is_letter(k - 1)) && !is_letter(k + name.size())) return true;
  return false;
}

std::string unquoted(std::string_view text) {
  const bool is_quoted =
      text.size() >= 2 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'');
  return std::string(is_quoted ? text.substr(1, text.size() - 2) : text);
}

std::string folded(std::string_view text) {
  std::string result;
  for (const unsigned char c : trim(text)) {
    if (std::isspace(c) == 0)
      result += static_cast<char>(std::tolower(c));
    else if (result.back() != ' ')
      result += ' ';
  }
  return result;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size()) return value;
  // Fortran writes 1.0D+00.
  if (error != std::errc() || (*end != 'D' && *end != 'd')) return std::nullopt;
  std::string plain(text);
  plain[end - text.data()] = 'e';
  return parse_number(plain);
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replace = diagonal + (letter == to[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replace, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string printable(std::string_view text) {
  constexpr std::size_t limit = 200;
  std::string result(text.substr(0, limit));
  std::replace_if(
      result.begin(), result.end(), [](unsigned char c) { return std::iscntrl(c) != 0; }, ' ');
  return text.size() > limit ? result + "..." : result;
}

}  // namespace spoc

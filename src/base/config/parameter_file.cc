#include "spoc/base/config/parameter_file.h"

#include <fmt/format.h>

#include <sstream>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

constexpr std::size_t max_file_bytes = 1 << 20;
constexpr std::size_t max_line_bytes = 1 << 14;
constexpr int max_include_depth = 16;
constexpr int max_files = 256;

/// "\#" is a plain #.
std::string without_comment(std::string_view line) {
  std::string text;
  for (const char c : line) {
    if (c == '#' && (text.empty() || text.back() != '\\')) break;
    if (c == '#') text.pop_back();
    text += c;
  }
  return trim(text);
}

class Reader {
 public:
  Reader(const Communicator& comm, Parameters& parameters) : comm_(comm), parameters_(parameters) {}

  void read(const std::filesystem::path& path, const std::string& bytes, int depth) {
    parameters_.source_files.push_back(path);
    const std::string name = printable(path.string());
    const std::string text = decode_text(bytes, name);
    const std::vector<std::string_view> lines = lines_of(text, name, max_line_bytes);
    const std::size_t outer_sections = sections_.size();
    for (std::size_t next = 0; next < lines.size();) {
      const std::string place = fmt::format("{}:{}", name, next + 1);
      std::string statement = without_comment(lines[next++]);
      while (!statement.empty() && statement.back() == '\\') {
        statement.pop_back();
        if (next < lines.size()) statement += without_comment(lines[next++]);
      }
      if (folded(statement) == "end" && sections_.size() == outer_sections)
        throw InputError(place + ": 'end' without a 'subsection' before it");
      if (!statement.empty()) execute(statement, place, path.parent_path(), depth);
    }
    if (sections_.size() > outer_sections)
      throw InputError(
          fmt::format("{}: subsection '{}' has no 'end'", openings_.back(), sections_.back()));
  }

 private:
  void execute(const std::string& statement, const std::string& place,
               const std::filesystem::path& folder, int depth) {
    const std::size_t blank = std::min(statement.find_first_of(" \t"), statement.size());
    const std::string word = folded(statement.substr(0, blank));
    const std::string rest = trim(statement.substr(blank));
    const auto equals = rest.find('=');
    if (word == "set" && equals != std::string::npos) {
      const std::string prefix = sections_.empty() ? "" : join(sections_, "/") + "/";
      parameters_.files_set_keys = true;
      parameters_.set(prefix + trim(rest.substr(0, equals)), rest.substr(equals + 1), place,
                      folder);
    } else if (word == "subsection" && !rest.empty()) {
      sections_.push_back(rest);
      openings_.push_back(place);
      parameters_.open_subsection(join(sections_, "/"), place);
    } else if (word == "end" && rest.empty()) {
      sections_.pop_back();
      openings_.pop_back();
    } else if (word == "include" && !rest.empty()) {
      include(folder / unquoted(rest), place, depth + 1);
    } else {
      throw InputError(
          fmt::format("{}: cannot read '{}'; a line is 'set Key = value', 'subsection Name', 'end' "
                      "or 'include file'",
                      place, printable(statement)));
    }
  }

  void include(const std::filesystem::path& path, const std::string& place, int depth) {
    if (depth > max_include_depth || ++n_included_ > max_files)
      throw InputError(fmt::format(
          "{}: past the limit of {} nested includes, or of {} in all; does a file include itself?",
          place, max_include_depth, max_files));
    std::string bytes;
    try {
      bytes = read_file(comm_, path, "included file", max_file_bytes);
    } catch (const InputError& error) {
      throw InputError(place + ": " + error.what());
    }
    read(path, bytes, depth);
  }

  const Communicator& comm_;
  Parameters& parameters_;
  std::vector<std::string> sections_;
  std::vector<std::string> openings_;
  int n_included_ = 0;
};

std::string comment(const std::string& text, const std::string& indent) {
  constexpr std::size_t width = 96;
  std::string result;
  std::string line = indent + "#";
  std::istringstream words(text);
  for (std::string word; words >> word; line += ' ' + word)
    if (line.size() + word.size() >= width) result += std::exchange(line, indent + "#") + '\n';
  return result + line + '\n';
}

/// Long values are continued on further lines, to stay within the line limit.
std::string escaped(const std::string& text) {
  std::string result;
  std::size_t line_start = 0;
  for (const char c : text) {
    const bool may_break = std::isalnum(static_cast<unsigned char>(c)) != 0;
    if (may_break && result.size() - line_start > max_line_bytes / 2)
      line_start = (result += "\\\n").size();
    result += c == '#' ? "\\#" : std::string(1, c == '\n' || c == '\r' ? ' ' : c);
  }
  return result;
}

}  // namespace

void read_parameter_file(const Communicator& comm, const std::filesystem::path& path,
                         Parameters& parameters) {
  Reader(comm, parameters).read(path, read_file(comm, path, "parameter file", max_file_bytes), 0);
}

void apply_assignment(const std::string& assignment, Parameters& parameters) {
  const auto equals = assignment.find('=');
  if (equals == std::string::npos)
    throw InputError(
        fmt::format("--set '{}': it must read 'Subsection/Key=value'", printable(assignment)));
  parameters.set(trim(assignment.substr(0, equals)), assignment.substr(equals + 1), "--set");
}

std::string format_parameter_file(const Parameters& parameters, Listing listing) {
  const bool is_documented = listing == Listing::documented;
  std::string text = is_documented ? "" : std::string(resolved_header) + '\n';
  std::vector<std::string> open;
  const auto indent = [&] { return std::string(2 * open.size(), ' '); };
  const auto move_to = [&](const std::vector<std::string>& sections) {
    while (open.size() > sections.size() ||
           !std::equal(open.begin(), open.end(), sections.begin())) {
      open.pop_back();
      text += indent() + "end\n";
    }
    while (open.size() < sections.size()) {
      text += '\n' + indent() + "subsection " + sections[open.size()] + '\n';
      open.push_back(sections[open.size()]);
    }
  };
  for (const Parameter& key : parameters.keys()) {
    std::vector<std::string> sections = split(key.path, '/');
    const std::string name = sections.back();
    sections.pop_back();
    const bool is_first = sections != open || text.empty();
    move_to(sections);
    if (is_documented)
      text += (is_first ? "" : "\n") + comment(key.meaning, indent()) +
              comment("Value: " + key.form + '.', indent());
    const bool is_active = is_documented || key.is_set();
    text += indent() +
            trim(fmt::format("{}set {} = {}", is_active ? "" : "# ", name, escaped(key.text))) +
            '\n';
  }
  move_to({});
  return text;
}

}  // namespace spoc

#include "spoc/mesh/abaqus/deck.h"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

constexpr std::size_t max_include_depth = 16;
constexpr std::size_t max_included_files = 1000;
constexpr double max_generated_items = 5e7;

std::string without_blanks(std::string_view text) {
  std::string name = folded(text);
  name.erase(std::remove(name.begin(), name.end(), ' '), name.end());
  return name;
}

std::string in_capitals(std::string text) {
  for (char& c : text) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return printable(text);
}

/// A keyword line that ends in a comma goes on if the next one starts with an option.
bool starts_with_option(std::string_view line) {
  const std::string first = without_blanks(line.substr(0, line.find(',')));
  return !first.empty() && first[0] != '*' &&
         (first.find('=') != std::string::npos || first == "generate" || first == "internal" ||
          first == "unsorted");
}

}  // namespace

Deck::Deck(std::string bytes, const std::filesystem::path& path, FileLoader load)
    : load_(std::move(load)), file_name_(path.string()) {
  open(std::move(bytes), path);
}

void Deck::fail(const std::string& reason) const {
  throw InputError(fmt::format("{}:{}: {}", file_name_, line_, reason));
}

void Deck::open(std::string bytes, const std::filesystem::path& path) {
  if ((n_bytes_ += bytes.size()) > largest_file_bytes())
    fail(fmt::format("with its included files the mesh is larger than the limit of {} MiB",
                     largest_file_bytes() >> 20));
  File& file = *open_files_.emplace_back(std::make_unique<File>());
  file.path = path;
  file.text = decode_text(std::move(bytes), path.string());
  file.lines = lines_of(file.text, path.string(), 1 << 16);
  is_from_gmsh_ = is_from_gmsh_ || file.text.find("\n******* E L E M E N T S") != std::string::npos;
  is_from_meshio_ =
      is_from_meshio_ || file.text.substr(0, 200).find("written by meshio") != std::string::npos;
}

// A name is looked up beside the file that gives it, and then beside the main file.
void Deck::include(const std::string& name) {
  if (name.empty()) fail("INPUT needs the name of a file");
  if (open_files_.size() > max_include_depth || included_.size() == max_included_files)
    fail(fmt::format("files may be included {} deep and {} times; does '{}' include itself?",
                     max_include_depth, max_included_files, printable(name)));
  std::string relative = name;
  std::replace(relative.begin(), relative.end(), '\\', '/');
  std::string reason;
  for (const File* beside : {open_files_.back().get(), open_files_.front().get()}) {
    const std::filesystem::path path = beside->path.parent_path() / relative;
    std::string bytes;
    try {
      bytes = load_(path);
    } catch (const InputError& error) {
      if (reason.empty()) reason = error.what();
      continue;
    }
    included_.push_back(path);
    return open(std::move(bytes), path);
  }
  fail(reason);
}

std::string_view Deck::peek() {
  for (;;) {
    File& file = *open_files_.back();
    if (file.next == file.lines.size()) {
      if (open_files_.size() == 1) return {};
      open_files_.pop_back();
      continue;
    }
    std::string_view line = file.lines[file.next];
    line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    line.remove_suffix(line.size() - (line.find_last_not_of(" \t") + 1));
    if (line.empty() || line.substr(0, 2) == "**")
      ++file.next;
    else if (line[0] == '*' && without_blanks(line.substr(0, line.find(','))) == "*include")
      include(take_keyword().options["input"]);
    else
      return line;
  }
}

std::string_view Deck::take() {
  File& file = *open_files_.back();
  if (file_name_ != file.path.native()) file_name_ = file.path.string();
  line_ = file.next + 1;
  return file.lines[file.next++];
}

Deck::Keyword Deck::take_keyword() {
  std::string line = trim(take());
  const File& file = *open_files_.back();
  while (line.back() == ',' && file.next < file.lines.size() &&
         starts_with_option(file.lines[file.next]))
    line += trim(take());
  const std::vector<std::string> parts = split(line, ',');
  Keyword keyword{without_blanks(parts[0].substr(1)), in_capitals(folded(parts[0])), {}};
  for (auto part = parts.begin() + 1; part != parts.end(); ++part) {
    const auto equals = part->find('=');
    if (!part->empty())
      keyword.options[without_blanks(part->substr(0, equals))] =
          equals == std::string::npos ? "" : unquoted(trim(part->substr(equals + 1)));
  }
  return keyword;
}

bool Deck::next_keyword() {
  while (!peek().empty() && peek()[0] != '*') take();
  if (peek().empty()) return false;
  keyword_ = take_keyword();
  if (has("input") && (keyword() == "node" || keyword() == "element" || keyword() == "nset" ||
                       keyword() == "elset"))
    include(keyword_.options.extract("input").mapped());
  return true;
}

std::string Deck::option(const std::string& name) const {
  return has(name) ? folded(keyword_.options.at(name)) : "";
}

std::string Deck::required(const std::string& name) const {
  if (option(name).empty()) fail(fmt::format("{} needs the option {}", title(), in_capitals(name)));
  return option(name);
}

void Deck::allow(const std::vector<std::string>& options) const {
  for (const auto& given : keyword_.options)
    if (std::count(options.begin(), options.end(), given.first) == 0)
      fail(fmt::format("the option {} of {} is not supported", in_capitals(given.first), title()));
}

bool Deck::next_data() {
  fields_.clear();
  return continue_data();
}

bool Deck::continue_data() {
  const std::string_view line = peek();
  if (line.empty() || line[0] == '*') return false;
  take();
  ends_in_comma_ = line.back() == ',';
  for (std::string& field : split(line, ',')) fields_.push_back(std::move(field));
  while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
  return true;
}

double Deck::to_real(const std::string& text) const {
  const std::optional<double> value = parse_number(text);
  if (!value) fail(fmt::format("found '{}' where a number should be", printable(text)));
  return *value;
}

std::int64_t Deck::to_whole(const std::string& text) const {
  const double value = to_real(text);
  if (value != std::floor(value) || std::abs(value) >= number_limit)
    fail(fmt::format("found {} where a whole number should be", value));
  return static_cast<std::int64_t>(value);
}

double Deck::real(std::size_t field, double otherwise) const {
  return field < fields_.size() && !fields_[field].empty() ? to_real(fields_[field]) : otherwise;
}

std::int64_t Deck::whole(std::size_t field, std::optional<std::int64_t> otherwise) const {
  if (field < fields_.size() && !fields_[field].empty()) return to_whole(fields_[field]);
  if (!otherwise) fail(fmt::format("a line of {} lacks its number {}", title(), field + 1));
  return *otherwise;
}

Point Deck::point(std::size_t first_field) const {
  return {real(first_field), real(first_field + 1), real(first_field + 2)};
}

void Deck::charge(double n_items) {
  if ((n_generated_ += n_items) > max_generated_items)
    fail(fmt::format("the file generates or copies more than {:g} nodes and elements",
                     max_generated_items));
}

}  // namespace spoc

#include "spoc/base/config/parameters.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

std::string folded_path(const std::string& path) {
  std::vector<std::string> parts = split(path, '/');
  for (std::string& part : parts) part = folded(part);
  return join(parts, "/");
}

std::string last_part(const std::string& path) { return path.substr(path.rfind('/') + 1); }

std::string section_of(const std::string& path) {
  return path.find('/') == std::string::npos ? "" : path.substr(0, path.rfind('/'));
}

bool looks_like_path(const std::string& text, const std::filesystem::path& folder) {
  const std::string ending = std::filesystem::path(text).extension().string();
  std::error_code ignored;
  return text.find('/') != std::string::npos || is_regular_file(folder / text, ignored) ||
         (ending.size() == 4 && std::all_of(ending.begin() + 1, ending.end(),
                                            [](unsigned char c) { return std::isalpha(c) != 0; }));
}

/// The name counts most, so that a right key in a wrong subsection is found too.
std::string nearest_path(const std::string& path, const std::vector<std::string>& candidates) {
  const std::string wanted = folded_path(path.substr(0, 200));
  const auto distance = [&](const std::string& candidate) {
    const std::string known = folded_path(candidate);
    return 2 * edit_distance(last_part(wanted), last_part(known)) + edit_distance(wanted, known);
  };
  return *std::min_element(candidates.begin(), candidates.end(),
                           [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
}

}  // namespace

std::string Range::describe() const {
  if (low == -Range().high) return "that is finite";
  const std::string lower = fmt::format("{} {}", includes_low ? ">=" : ">", low);
  if (high > Range().high) return lower + ", or inf";
  return high == Range().high ? lower : fmt::format("{} and <= {}", lower, high);
}

std::string Parameter::origin() const {
  return fmt::format("{}: {} = {}", is_set() ? place : "default", path, printable(text));
}

std::string Parameter::section_name() const {
  const std::size_t start = path.find(' ') + 1;
  return unquoted(path.substr(start, path.rfind('/') - start));
}

void Parameter::reject(const std::string& reason) const {
  throw InputError(origin() + ": " + reason);
}

double Parameter::number(const Scope& scope, const Range& range) const {
  const double value = evaluate_number(text, scope, origin());
  if (!range.contains(value)) reject("it must be " + form);
  return value;
}

int Parameter::integer(const Scope& scope, const Range& range) const {
  const double value = number(scope, range);
  if (value != std::floor(value)) reject("it must be " + form);
  if (value > std::numeric_limits<int>::max()) reject("it must be below 2^31");
  return static_cast<int>(value);
}

std::size_t Parameter::choice(const std::vector<std::string>& names) const {
  const auto found = std::find(names.begin(), names.end(), folded(text));
  if (found == names.end()) reject("it must be " + form);
  return found - names.begin();
}

Parameters::Parameters() {
  add("Constants", "", "name=value, ...", "Names for use in every expression and number.",
      [](const Parameter&, const Scope&) {});
}

void Parameters::add(std::string path, std::string text, std::string form, std::string meaning,
                     Store store) {
  positions_[folded_path(path)] = keys_.size();
  keys_.push_back({std::move(path), std::move(text), std::move(form), std::move(meaning), "", "",
                   false, std::move(store)});
}

void Parameters::add(std::string path, double& value, Range range, std::string meaning) {
  add(std::move(path), fmt::format("{}", value), "a number " + range.describe(), std::move(meaning),
      [&value, range](const Parameter& key, const Scope& scope) {
        value = key.number(scope, range);
      });
}

void Parameters::add(std::string path, int& value, Range range, std::string meaning) {
  add(std::move(path), std::to_string(value), "a whole number " + range.describe(),
      std::move(meaning), [&value, range](const Parameter& key, const Scope& scope) {
        value = key.integer(scope, range);
      });
}

void Parameters::add(std::string path, bool& value, std::string meaning) {
  add(std::move(path), value ? "true" : "false", "true or false", std::move(meaning),
      [&value](const Parameter& key, const Scope&) {
        value = key.choice({"false", "true", "no", "yes", "off", "on"}) % 2 == 1;
      });
}

void Parameters::add(std::string path, Field& value, std::string text, std::string meaning) {
  add(std::move(path), std::move(text), "an expression", std::move(meaning),
      [&value](const Parameter& key, const Scope& scope) {
        value = compile_expression(key.text, scope, key.origin());
      });
}

void Parameters::add_input_path(std::string path, std::filesystem::path& value,
                                std::string meaning) {
  add(std::move(path), "", "a path, relative to the file that names it", std::move(meaning),
      [&value](const Parameter& key, const Scope&) { value = key.text; });
  keys_.back().is_input_path = true;
}

std::string Parameters::describe_choices(const std::vector<std::string>& names) {
  return "one of " + join(names);
}

// The copies go behind the sections of their kind, so only the keys of other kinds move.
void Parameters::add_named_section(const std::string& path) {
  const auto [pattern, section] = as_pattern(path);
  const std::string prefix = section_of(pattern) + '/';
  const auto is_of_kind = [&](const Parameter& key) {
    return starts_with_any(as_pattern(key.path).first, {prefix});
  };
  std::vector<Parameter> copies;
  for (auto key = std::find_if(keys_.begin(), keys_.end(), is_of_kind);
       key != keys_.end() && starts_with_any(key->path, {prefix}); ++key) {
    Parameter& copy = copies.emplace_back(*key);
    copy.path = section + '/' + last_part(copy.path);
    copy.text = copy.place = "";
  }
  const auto first = keys_.insert(std::find_if(keys_.rbegin(), keys_.rend(), is_of_kind).base(),
                                  copies.begin(), copies.end());
  for (auto key = first; key != keys_.end(); ++key)
    positions_[folded_path(key->path)] = key - keys_.begin();
}

void Parameters::set(const std::string& path, const std::string& text, const std::string& place,
                     const std::string& folder) {
  const std::string known = full_path(path, place);
  if (look_up(known) == nullptr) add_named_section(known);
  Parameter& key = keys_[look_up(known) - keys_.data()];
  if (key.may_be_path) key.is_input_path = looks_like_path(unquoted(trim(text)), folder);
  key.text = key.is_input_path ? absolute_path(trim(text), folder)
                               : with_absolute_references(trim(text), folder);
  key.place = place;
  key.folder = folder;
}

void Parameters::add_hint(const std::vector<std::string>& guesses, const std::string& path,
                          const std::string& remark) {
  for (const std::string& guess : guesses) hints_[folded(guess)] = {path, remark};
}

std::pair<std::string, std::string> Parameters::as_pattern(const std::string& path) const {
  const std::string section = trim(section_of(path));
  for (const std::string& kind : named_kinds_)
    if (starts_with_any(folded(section), {folded(kind) + ' '}))
      return {kind + " NAME/" + last_part(path), kind + ' ' + trim(section.substr(kind.size()))};
  return {path, ""};
}

const Parameter* Parameters::look_up(const std::string& path) const {
  const auto found = positions_.find(folded_path(path));
  return found == positions_.end() ? nullptr : &keys_[found->second];
}

std::string Parameters::full_path(const std::string& path, const std::string& place) const {
  if (const Parameter* key = look_up(path)) return key->path;
  const auto [pattern, section] = as_pattern(path);
  const auto in_section = [&, &pattern = pattern, &section = section](const std::string& known) {
    const bool is_there =
        !section.empty() && look_up(section_of(pattern) + '/' + last_part(known)) != nullptr;
    return is_there ? section + '/' + last_part(known) : known;
  };
  if (const Parameter* key = look_up(pattern)) return in_section(key->path);

  std::vector<std::string> paths;
  paths.reserve(keys_.size());
  for (const Parameter& key : keys_) paths.push_back(key.path);
  const auto hint = hints_.find(folded(last_part(path)));
  const auto [meant, remark] =
      hint != hints_.end() ? hint->second : std::pair(nearest_path(pattern, paths), std::string());
  throw InputError(fmt::format("{}: unknown key '{}'; did you mean '{}'?{}", place, printable(path),
                               printable(in_section(meant)), remark.empty() ? "" : ' ' + remark));
}

void Parameters::open_subsection(const std::string& path, const std::string& place) {
  if (const auto [pattern, section] = as_pattern(path + '/'); !section.empty()) {
    if (!starts_with_any(pattern, kinds_that_count_)) return;
    const auto is_inside = [&, &pattern = pattern](const Parameter& key) {
      return starts_with_any(key.path, {pattern});
    };
    const std::string first =
        section + '/' + last_part(std::find_if(keys_.begin(), keys_.end(), is_inside)->path);
    if (look_up(first) == nullptr) set(first, "", place);
    return;
  }
  std::vector<std::string> subsections;
  for (const Parameter& key : keys_) {
    if (folded_path(key.path).rfind(folded_path(path) + '/', 0) == 0) return;
    if (const auto slash = key.path.rfind('/'); slash != std::string::npos)
      subsections.push_back(key.path.substr(0, slash));
  }
  throw InputError(fmt::format("{}: unknown subsection '{}'; did you mean '{}'?", place,
                               printable(path), nearest_path(path, subsections)));
}

void Parameters::store_all(const decltype(Scope::load_file)& load_file,
                           const std::vector<std::string>& needed_by_files) const {
  const Parameter& definitions = (*this)["Constants"];
  const Scope scope{parse_constants(definitions.text, definitions.origin()), load_file};
  for (const std::string& path : needed_by_files)
    (*this)[path].store((*this)[path], {scope.constants, {}});
  for (const Parameter& key : keys_) key.store(key, scope);
}

const Parameter& Parameters::operator[](const std::string& path) const {
  if (const Parameter* const key = look_up(path)) return *key;
  if (const auto [pattern, section] = as_pattern(path); !section.empty() && pattern != path)
    return (*this)[pattern];
  throw std::logic_error("no key " + path);
}

}  // namespace spoc

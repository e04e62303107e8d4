#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace spoc {

/// What the user is told beside the result. Each text is a sentence without its capital and its
/// full stop, and stands once.
struct Remarks {
  /// What was passed over, changed or taken for granted
  std::vector<std::string> notes;
  /// What casts doubt on the result
  std::vector<std::string> warnings;

  void note(const std::string& text) { add_once(text, notes); }
  void warn(const std::string& text) { add_once(text, warnings); }

  /// Returns those that were new.
  Remarks add(const Remarks& others) {
    Remarks added;
    for (const std::string& text : others.notes)
      if (add_once(text, notes)) added.notes.push_back(text);
    for (const std::string& text : others.warnings)
      if (add_once(text, warnings)) added.warnings.push_back(text);
    return added;
  }

 private:
  static bool add_once(const std::string& text, std::vector<std::string>& texts) {
    const bool is_new = std::find(texts.begin(), texts.end(), text) == texts.end();
    if (is_new) texts.push_back(text);
    return is_new;
  }
};

}  // namespace spoc

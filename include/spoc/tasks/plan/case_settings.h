#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/config/parameters.h"
#include "spoc/base/config/units.h"
#include "spoc/base/remarks.h"
#include "spoc/output/files/run_record.h"

namespace spoc {

/// One way in which the part is run.
struct CaseSpec {
  std::string name;
  double weight = 1;
  /// The constants that it changes, as "Constants/name"
  Assignments constants = {};
  /// The start of any message about it.
  std::string origin = {};
};

/// The operating cases: from the subsections "Case NAME", a table, or Risk/Scenarios.
struct CaseSettings {
  std::vector<CaseSpec> list;
  /// In the settings of one case, its name. They have no list.
  std::optional<std::string> member;

  /// Known before the table is read
  bool are_given() const { return member || !sections_.empty() || !table_.empty(); }
  /// 1 if there are none
  std::size_t count() const { return std::max<std::size_t>(list.size(), 1); }

  void declare(Parameters& parameters);
  /// Collective. Fills the list. Risk/Scenarios count only with a risk measure.
  Remarks read(const Communicator& comm, const Parameters& parameters, const Units& units,
               bool has_risk_measure);

 private:
  std::vector<CaseSpec> sections_;
  std::vector<CaseSpec> scenarios_;
  std::filesystem::path table_;
};

/// The text of the key Constants with another value for one of them.
std::string with_constant(const std::string& definitions, const std::string& name,
                          const std::string& value);

}  // namespace spoc

#pragma once

#include <optional>

#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/tables/table.h"

namespace spoc {

/// A table whose rows have a place, and maybe a time and a value. Errors name the file and the
/// line.
class PointTable {
 public:
  /// Collective.
  PointTable(const Communicator& comm, std::string path, const std::string& kind,
             const ProblemSettings& problem);

  /// InputErrors unless there are rows, and columns for all coordinates.
  void require_rows() const;
  void require_places() const;
  bool has_places() const { return coordinates_[0] >= 0; }

  /// Takes the column of this name as the values, or else the only one of numbers that has no other
  /// use. `reserved` are the names that have one.
  void choose_values(const std::string& name, const TimeSettings& time,
                     const std::vector<std::string>& reserved = {});
  /// Whether the header has nothing but places, a time t and these
  bool lacks_values(const std::vector<std::string>& reserved) const {
    return !table.headings.empty() && spare_columns(reserved).empty() &&
           (time_column < 0 || !may_be_temperature(time_column));
  }
  /// Decides whether a column T is the time, if the values are in none or in another.
  void settle_time_column(const TimeSettings& time);
  /// On lines, units and guesses, and on the columns that are passed over: all, or those without
  /// numbers.
  Remarks remarks(const std::vector<std::string>& used, bool names_all) const;

  std::size_t n_rows() const { return table.lines.size(); }
  /// "file:line"
  std::string origin(std::size_t row) const;
  /// An InputError unless the cell holds a finite number.
  double number(int column, std::size_t row) const;
  /// The same, but nothing for a cell that is empty or says so, and for the column -1.
  std::optional<double> number_if_any(int column, std::size_t row) const;
  Point place(std::size_t row) const;

  Table table;
  /// -1 for a column that is absent.
  int time_column = -1;
  int value_column = -1;

 private:
  bool has_role(int column) const;
  int only_column(const std::string& name) const;
  void guess_values(const TimeSettings& time, const std::vector<std::string>& reserved);
  [[noreturn]] void reject_values(const std::string& fault,
                                  const std::vector<std::string>& reserved) const;
  std::vector<int> spare_columns(const std::vector<std::string>& reserved) const;
  bool may_be_temperature(int column) const;
  bool fits_time(int column, const TimeSettings& time) const;

  std::string path_;
  int dimension_;
  std::array<int, 3> coordinates_{-1, -1, -1};
};

}  // namespace spoc

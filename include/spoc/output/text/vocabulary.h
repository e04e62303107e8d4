#pragma once

#include <string>

#include "spoc/base/config/parameters.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// What the user calls the job and its fields.
struct Names {
  std::string title;
  std::string state = "state";
  std::string control = "control";

  void declare(Parameters& parameters);
};

/// The text of a unit, which may be empty.
struct UnitLabel {
  std::string text;

  /// "380 K"
  std::string after(const std::string& number) const;
  std::string number(double value, int digits) const;
  /// "x [m]"
  std::string heading(const std::string& name) const;
};

/// The names and the units in which a result is told.
struct Vocabulary {
  Names names;

  UnitLabel length;
  UnitLabel time;
  UnitLabel state;
  UnitLabel power;
  UnitLabel stress;
  /// Of a density, a boundary value or a coefficient
  UnitLabel control;
  /// Of the control's integral at one time, and over all the time
  UnitLabel effort;
  UnitLabel total;
  /// Of what enters the domain over all the time
  UnitLabel balance;
  /// Of the region on which the control acts
  UnitLabel size;
  UnitLabel power_per_area;
  UnitLabel field_misfit;
  /// Empty if the sensors read quantities of two kinds
  UnitLabel sensor_misfit;

  static Vocabulary of(const Names& names, const ProblemSettings& problem);

  const UnitLabel& misfit(bool is_of_field) const {
    return is_of_field ? field_misfit : sensor_misfit;
  }
};

}  // namespace spoc

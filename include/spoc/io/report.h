#pragma once

#include <string>
#include <vector>

#include "spoc/fem/problem_settings.h"
#include "spoc/io/chart.h"
#include "spoc/io/raster.h"
#include "spoc/io/run_record.h"

namespace spoc::io {

/// The pictures of one solution, with the times of their frames.
struct Gallery {
  std::vector<Picture> pictures;
  std::vector<double> times;
  /// In one dimension, in place of the pictures.
  std::vector<Chart> curves;

  /// Collective.
  static Gallery of(const fem::MeshLevel& mesh, const fem::TimeSettings& time,
                    const optim::Problem& problem, const optim::Iterate& x);
};

/// A page that needs no network and no other file.
std::string format_report(const std::string& title, const Outcome& outcome, const Gallery& gallery,
                          const std::string& parameters);

/// The sentence that says how a solve ended.
std::string verdict_of(optim::Status status);
/// The figures of a solve, as names and texts.
std::vector<std::pair<std::string, std::string>> describe(const RunRecord& record);

}  // namespace spoc::io

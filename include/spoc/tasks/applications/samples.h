#pragma once

#include <vector>

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/base/config/parameters.h"

namespace spoc {

/// A data set, whole on every rank. A sample is a row.
struct Samples {
  Entries features;
  GlobalIndex n_features = 0;
  /// 0 if the file has none.
  std::vector<double> responses;
  /// What reading has passed over.
  std::vector<std::string> notes = {};

  GlobalIndex count() const { return static_cast<GlobalIndex>(responses.size()); }
};

/// Collective. Reads the LIBSVM file or the table that the key names. In a table, the first column
/// of numbers is the response, if there is one.
Samples read_samples(const Communicator& comm, const Parameter& key, bool has_response);

}  // namespace spoc

#pragma once

#include "spoc/base/remarks.h"
#include "spoc/physics/equation/sensor_reading.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

/// Nothing if there are none.
std::optional<Misfit> misfit_of(const std::vector<double>& errors);

/// `computed` has a value for each row of the sensors' table.
ChiSquare chi_square_of(const std::vector<SensorReading>& sensors,
                        const std::vector<double>& computed, int n_fitted);

/// Says so if noise of the given sigma would hardly ever give such a value.
void judge_fit(const ChiSquare& chi_square, Remarks& remarks);

}  // namespace spoc

#pragma once

#include <nlohmann/json.hpp>

#include "spoc/output/files/run_record.h"

#include <cmath>

namespace spoc {

using Json = nlohmann::ordered_json;

/// As in summary.json, which has no history.
Json to_json(const RunRecord& record);
RunRecord record_from_json(const Json& json);

/// Each with its history
Json to_json(const std::vector<RunRecord>& records);
std::vector<RunRecord> records_from_json(const Json& json);

Json to_json(const std::vector<HistoryRow>& history);
std::vector<HistoryRow> history_from_json(const Json& json);

/// JSON has null for what is not finite.
inline double number(const Json& json) {
  return json.is_null() ? std::nan("") : json.get<double>();
}

/// Bytes that are no UTF-8, as in some file names, are replaced.
inline std::string dump(const Json& json, int indent = -1) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace spoc

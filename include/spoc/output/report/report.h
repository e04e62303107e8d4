#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/report/gallery.h"
#include "spoc/output/text/study_table.h"

namespace spoc {

/// A page that needs no network and no other file. `study` is null for a single solve.
std::string format_report(const std::string& title, const StudyResult& outcome,
                          const StudyTable* study, const Gallery& gallery, const Vocabulary& words,
                          const std::string& parameters);

}  // namespace spoc

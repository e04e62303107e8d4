#include "spoc/program/study/run_context.h"

#include "spoc/program/study/input_files.h"

namespace spoc {

CheckpointKeeper::CheckpointKeeper(const RunContext& context)
    : context_(context), fingerprint_(fingerprint(context.comm, context.settings)) {}

std::optional<CheckpointReader> CheckpointKeeper::open(const OutputDirectory& directory) const {
  if (!CheckpointReader::exists(directory)) {
    context_.log.line("There is no checkpoint yet, so the run starts from the beginning.");
    return std::nullopt;
  }
  CheckpointReader checkpoint(directory);
  check_same_problem(checkpoint, fingerprint_, context_.log);
  return checkpoint;
}

bool CheckpointKeeper::is_due() const {
  return context_.comm.any(context_.clock.seconds() - last_saved_ >=
                           context_.settings.checkpoint.interval);
}

void CheckpointKeeper::save(bool is_stopping, const std::function<void(CheckpointHeader)>& write) {
  const ScopedTimer timer("checkpoint");
  try {
    write(fingerprint_);
  } catch (const RunError& error) {
    if (is_stopping)
      throw RunError(std::string(error.what()) +
                     "; the checkpoint before it, if any, is unchanged");
    context_.log.line(std::string("Warning: no new checkpoint: ") + error.what());
  }
  last_saved_ = context_.clock.seconds();
}

}  // namespace spoc

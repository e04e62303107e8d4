#include "spoc/base/memory.h"
#include "spoc/base/runtime.h"
#include "spoc/program/command/command.h"

int main(int argc, char** argv) {
  spoc::keep_freed_memory();
  const spoc::Runtime runtime;
  return spoc::run_command(argc, argv);
}

#include "spoc/app/program.h"
#include "spoc/base/memory.h"
#include "spoc/base/runtime.h"

int main(int argc, char** argv) {
  spoc::keep_freed_memory();
  const spoc::Runtime runtime;
  return spoc::app::run_program(argc, argv);
}

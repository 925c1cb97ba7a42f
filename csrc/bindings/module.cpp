#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace revoada;
  module.doc() = "Revoada's private C++ core.";

  // Chosen now, so that a bad REVOADA_SIMD fails the import.
  module.attr("simd_level") = active_kernels().level;
  std::vector<std::string> levels;
  for (const Kernels* kernels : available_kernels()) levels.emplace_back(kernels->level);
  module.attr("simd_levels") = levels;
  module.attr("block") = block;

  bindings::bind_random(module);
  bindings::bind_objectives(module);
  bindings::bind_python_objectives(module);
  bindings::bind_compiled_objectives(module);
  bindings::bind_descent(module);
  bindings::bind_observers(module);
  bindings::bind_dynamics(module);
  bindings::bind_folding(module);
  bindings::bind_run(module);
  bindings::bind_sysid(module);
}

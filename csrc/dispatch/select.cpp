#include <cstdlib>
#include <xsimd/config/xsimd_cpuid.hpp>

#include "dispatch/kernels.hpp"

namespace revoada {

namespace baseline {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> available{&baseline::kernels};
#ifdef REVOADA_X86
  const auto cpu = xsimd::available_architectures();
  if (!cpu.fma3_avx2) return available;
  available.push_back(&avx2::kernels);
  if (cpu.avx512bw && cpu.avx512dq && cpu.avx512cd) available.push_back(&avx512::kernels);
#endif
  return available;
}

namespace {

const Kernels& choose_kernels() {
  const std::vector<const Kernels*> available = available_kernels();
  const char* wanted = std::getenv("REVOADA_SIMD");
  if (!wanted || !*wanted) return *available.back();
  std::string levels;
  for (const Kernels* kernels : available) {
    if (kernels->level == std::string_view(wanted)) return *kernels;
    levels += (levels.empty() ? "" : ", ") + std::string(kernels->level);
  }
  throw std::invalid_argument("REVOADA_SIMD is '" + std::string(wanted) +
                              "', but this processor offers: " + levels);
}

}  // namespace

const Kernels& active_kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace revoada

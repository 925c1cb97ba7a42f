// Compiled once per instruction set.
#include "dispatch/kernels.hpp"

#include "methods/catalog.hpp"
#include "objectives/catalog.hpp"
#include "random/uniform.hpp"
#include "simd/rows.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Source> make_source(const Settings&, const Key& key) {
  return std::make_unique<Uniform>(key);
}

// Constant-initialized: no wide instruction may run before the processor is known to have it.
extern constinit const Kernels kernels{
    REVOADA_ISA_NAME, {clip_rows, moment_of_inertia}, make_source, make_method, make_objective};

}  // namespace revoada::REVOADA_ISA

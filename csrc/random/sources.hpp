// The built-in sources. `kind` in the settings is the name of the Python class.
#pragma once

#include <memory>

#include "core/settings.hpp"
#include "random/source.hpp"

namespace revoada {

// Null if `kind` is not a chaotic map. An orbit is serial, so the maps are compiled only once.
std::unique_ptr<Source> make_chaotic_source(const Settings& settings, const Key& key);

#ifdef REVOADA_ISA
namespace REVOADA_ISA {
std::unique_ptr<Source> make_source(const Settings& settings, const Key& key);
}
#endif

}  // namespace revoada

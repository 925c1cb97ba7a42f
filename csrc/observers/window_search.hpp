// Looks for a better fit of a window than the one at hand, from random first states.
#pragma once

#include "observers/window.hpp"
#include "random/site.hpp"

namespace revoada::REVOADA_ISA {

// The window's prior must have no correlations. It is left with the best fit that was found.
void search_window(Window& window, Plant& plant, Site& draws);

}  // namespace revoada::REVOADA_ISA

// A run's archive of non-dominated points.
#pragma once

#include "run/front.hpp"

namespace revoada::REVOADA_ISA {

// `size` is that of the subset that will be chosen from it.
std::unique_ptr<Front> make_front(size_t variables, size_t objectives, size_t size);

}  // namespace revoada::REVOADA_ISA

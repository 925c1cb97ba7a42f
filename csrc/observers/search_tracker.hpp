#pragma once

#include "observers/tracker.hpp"
#include "run/method.hpp"

namespace revoada::REVOADA_ISA {

// With no search in `settings`, it only judges the estimates that it is given.
std::unique_ptr<Tracker> make_tracker(const Settings& map, const Settings& settings,
                                      MethodMaker make_method, Sites::SourceFactory make_source);

}  // namespace revoada::REVOADA_ISA

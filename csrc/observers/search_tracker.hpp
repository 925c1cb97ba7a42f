#pragma once

#include "observers/tracker.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Tracker> make_tracker(const Settings& settings, const Settings& method,
                                      Sites::SourceFactory make_source);

}  // namespace revoada::REVOADA_ISA

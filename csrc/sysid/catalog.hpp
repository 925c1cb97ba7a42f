#pragma once

#include <memory>

#include "core/settings.hpp"
#include "sysid/simulator.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Simulator> make_simulator(const Settings& settings);

}  // namespace revoada::REVOADA_ISA

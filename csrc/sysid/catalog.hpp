#pragma once

#include <memory>

#include "core/settings.hpp"
#include "sysid/simulator.hpp"
#include "sysid/state_simulator.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Simulator> make_simulator(const Settings& settings);
std::unique_ptr<StateSimulator> make_blocks(const Settings& settings);
std::unique_ptr<StateSimulator> make_state_space(const Settings& settings);

}  // namespace revoada::REVOADA_ISA

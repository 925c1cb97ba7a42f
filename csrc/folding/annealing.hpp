#pragma once

#include <memory>

#include "core/settings.hpp"
#include "folding/folder.hpp"
#include "random/source.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Folder> make_folder(const Settings& settings, const Key& key);

}  // namespace revoada::REVOADA_ISA

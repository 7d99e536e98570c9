// Memory for the engine's small objects. A port has about eighty, and malloc would add a fifth to them.
#pragma once

#include <cstddef>

namespace weft::engine {

/// Aligned to 8 bytes. What is released serves later objects of its size, and never goes back to the system.
void* allocate(size_t size);
void release(void* memory, size_t size);

/// An object must be deleted as its own type.
struct Pooled {
  static void* operator new(size_t size) { return allocate(size); }
  static void operator delete(void* memory, size_t size) { release(memory, size); }
};

}  // namespace weft::engine

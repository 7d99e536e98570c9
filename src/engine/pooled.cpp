#include "engine/pooled.hpp"

#include <boost/pool/pool.hpp>
#include <deque>
#include <new>

namespace weft::engine {
namespace {

constexpr size_t grain = 8;
#ifdef WEFT_SANITIZED
// A pool would hide faults from AddressSanitizer.
constexpr size_t largest_pooled = 0;
#else
constexpr size_t largest_pooled = 512;
#endif

boost::pool<>& pool_for(size_t size) {
  // Never destroyed, since a static table may be destroyed later.
  thread_local auto* const pools = [] {
    constexpr size_t first_block = 4 << 10;
    constexpr size_t largest_block = 64 << 10;
    auto* all = new std::deque<boost::pool<>>;
    for (size_t each = grain; each <= largest_pooled; each += grain)
      all->emplace_back(each, first_block / each, largest_block / each);
    return all;
  }();
  return (*pools)[(size - 1) / grain];
}

}  // namespace

void* allocate(size_t size) {
  if (size > largest_pooled) return ::operator new(size);
  void* memory = pool_for(size).malloc();
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void release(void* memory, size_t size) {
  if (size > largest_pooled) return ::operator delete(memory);
  pool_for(size).free(memory);
}

}  // namespace weft::engine

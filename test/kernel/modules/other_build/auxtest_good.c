// SPDX-License-Identifier: GPL-2.0
#include "../tiny.h"

TINY_DRIVER("Another build of auxtest_good", 0, { "auxtest.good" }, { "auxtest.shared" });
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0
#include "tiny.h"

TINY_DRIVER("A driver that shares an alias with auxtest_good", 0, { "auxtest.shared" });
MODULE_LICENSE("GPL");

// SPDX-License-Identifier: GPL-2.0
#include "tiny.h"

TINY_DRIVER("A driver whose probe fails", -EIO, { "auxtest.bad" });
MODULE_LICENSE("GPL");

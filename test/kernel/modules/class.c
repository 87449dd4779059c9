// SPDX-License-Identifier: GPL-2.0
/* A class device <class><N> on the auxiliary device, in a class that is made on first use. */
#include "auxtest.h"

struct test_class {
	struct class class;
	struct list_head node;
	atomic_t devices;
	char name[32];
};

static DEFINE_MUTEX(classes_lock);
static LIST_HEAD(classes);

static struct test_class *get_class(const char *name)
{
	struct test_class *class;
	int err;

	guard(mutex)(&classes_lock);
	list_for_each_entry(class, &classes, node)
		if (!strcmp(class->name, name))
			return class;

	class = kzalloc(sizeof(*class), GFP_KERNEL);
	if (!class)
		return ERR_PTR(-ENOMEM);
	strscpy(class->name, name, sizeof(class->name));
	class->class.name = class->name;
	err = class_register(&class->class);
	if (err) {
		kfree(class);
		return ERR_PTR(err);
	}
	list_add(&class->node, &classes);
	return class;
}

static void remove_class_device(void *child)
{
	device_unregister(child);
}

int auxtest_add_class_device(struct device *dev, const struct auxtest_behaviour *how)
{
	struct test_class *class = get_class(how->class);
	struct device *child;

	if (IS_ERR(class))
		return PTR_ERR(class);
	child = device_create(&class->class, dev, 0, NULL, "%s%d", class->name,
			      atomic_fetch_inc(&class->devices));
	if (IS_ERR(child))
		return PTR_ERR(child);
	return devm_add_action_or_reset(dev, remove_class_device, child);
}

// SPDX-License-Identifier: GPL-2.0
/* An Ethernet interface that drops what it is sent. */
#include <linux/etherdevice.h>
#include <linux/pci.h>

#include "auxtest.h"

static netdev_tx_t drop_packet(struct sk_buff *skb, struct net_device *netdev)
{
	dev_kfree_skb_any(skb);
	return NETDEV_TX_OK;
}

static const struct net_device_ops netdev_ops = {
	.ndo_start_xmit = drop_packet,
	.ndo_set_mac_address = eth_mac_addr,
};

static struct device *find_holder(struct device *dev, const char *where)
{
	if (!strcmp(where, "self"))
		return dev;
	if (!strcmp(where, "parent"))
		return dev->parent;
	if (strcmp(where, "pci"))
		return NULL;
	while (dev && !dev_is_pci(dev))
		dev = dev->parent;
	return dev;
}

static void remove_netdev(void *netdev)
{
	unregister_netdev(netdev);
	free_netdev(netdev);
}

int auxtest_add_netdev(struct device *dev, const struct auxtest_behaviour *how)
{
	struct device *holder = find_holder(dev, how->netdev);
	const char *name = how->ifname ?: "eth%d";
	struct net_device *netdev;
	int err;

	if (!holder || strlen(name) >= IFNAMSIZ)
		return -EINVAL;
	netdev = alloc_netdev(0, name, NET_NAME_ENUM, ether_setup);
	if (!netdev)
		return -ENOMEM;
	netdev->netdev_ops = &netdev_ops;
	SET_NETDEV_DEV(netdev, holder);
	eth_hw_addr_random(netdev);

	err = register_netdev(netdev);
	if (err) {
		free_netdev(netdev);
		return err;
	}
	return devm_add_action_or_reset(dev, remove_netdev, netdev);
}

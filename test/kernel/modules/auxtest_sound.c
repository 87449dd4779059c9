// SPDX-License-Identifier: GPL-2.0
/* A sound card on the auxiliary device, with only its control node. */
#include <sound/core.h>
#include <sound/initval.h>

#include "auxtest.h"

static void remove_card(void *card)
{
	snd_card_free_when_closed(card);
}

int auxtest_add_sound(struct device *dev, const struct auxtest_behaviour *how)
{
	struct snd_card *card;
	int err;

	err = snd_card_new(dev, SNDRV_DEFAULT_IDX1, SNDRV_DEFAULT_STR1, THIS_MODULE, 0, &card);
	if (err)
		return err;
	strscpy(card->driver, "auxtest", sizeof(card->driver));
	strscpy(card->shortname, "auxtest", sizeof(card->shortname));
	strscpy(card->longname, dev_name(dev), sizeof(card->longname));
	return devm_add_action_or_reset(dev, remove_card, card) ?: snd_card_register(card);
}
EXPORT_SYMBOL_GPL(auxtest_add_sound);

MODULE_DESCRIPTION("Sound cards for auxtest drivers");
MODULE_LICENSE("GPL");

"""On the path of an app under test, this shortens its worker's training, and its idle waits."""

import sys

if "myofed_client.app.worker" in sys.orig_argv:
    from myofed_client.recorder import demonstration, electrodes, session
    from support.brief_training import brief_training
    from support.personal import brief_autoencoder

    brief_training(60).start()
    brief_autoencoder().start()
    electrodes.CHECK_S, session.LEAD_IN_S, demonstration.PAUSE_S = 1.5, 1.0, 0.7

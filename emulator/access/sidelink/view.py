from emulator.access.slotted.view import SlottedView


class SidelinkView(SlottedView):
    pass

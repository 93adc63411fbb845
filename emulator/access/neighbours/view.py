from emulator.views.view import View


class NeighboursView(View):
    pass

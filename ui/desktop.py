"""The plugin in QGIS's window. Until it is used, or a project has a job, only its toolbar and menu load."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import Qgis, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTimer, QTranslator
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolBar

from ..core.errors import Cancelled, TrigpointError
from ..plugin import settings
from ..plugin.compat import tr
from ..plugin.dependencies import missing_dependencies
from ..plugin.entry import ProcessingPlugin
from .background import awaited
from .job.drops import DropHandler
from .job.entry import has_job
from .messages import tell, tell_failure
from .translation import install_translator
from .widgets import action, icon

if TYPE_CHECKING:
    from .help_viewer import HelpViewer
    from .reliability_dialog import ReliabilityDialog
    from .workbench import Workbench

_MENU = "&Trigpoint"
_MENU_ONLY = ("save_job_as", "pack")
_NEED_A_JOB = ("save_job", *_MENU_ONLY)
_ICONS = {"new": "new_job", "open": "open_job", "save_job_as": "/mActionFileSaveAs", "pack": "/mIconZip"}


class DesktopPlugin(ProcessingPlugin):
    """`actions` holds the toolbar's actions by name."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.actions: dict[str, QAction] = {}
        self.toolbar: QToolBar | None = None
        self.tools: QMenu | None = None
        self.workbench: Workbench | None = None
        self.help_viewer: HelpViewer | None = None
        self.reliability_dialog: ReliabilityDialog | None = None
        self.drops: DropHandler | None = None
        self._restorer: QTimer | None = None
        self._is_loaded = False
        self._translator: QTranslator | None = install_translator()

    def initGui(self) -> None:
        super().initGui()
        self.toolbar = self.iface.addToolBar(tr("Trigpoint"))
        self.toolbar.setObjectName("TrigpointToolbar")
        for name, text, tip, run in (
            ("new", tr("New Job…"), tr("Start a job from raw files or layers"), self._of_job("new")),
            ("open", tr("Open Job…"), tr("Open a saved job, or a pack"), self._of_job("open")),
            (
                "save_job",
                tr("Save Job"),
                tr("Save the job, and its results beside it"),
                self._of_job("save_job"),
            ),
            (
                "save_job_as",
                tr("Save Job As…"),
                tr("Save the job under another name"),
                self._of_job("save_job_as"),
            ),
            ("pack", tr("Pack Job…"), tr("One zip with the job and its raw files"), self._of_job("pack")),
            ("adjust", tr("Adjust Network…"), tr("Adjust and test a survey network"), self.adjust),
            ("results", tr("Results"), tr("Show the results panel"), self.show_results),
            ("reliability", tr("Reliability…"), tr("Choose how strict the tests are"), self.choose_levels),
            (
                "layers",
                tr("Create Survey Layers…"),
                tr("Make empty layers to draw or type a network in"),
                self.create_layers,
            ),
            (
                "example",
                tr("Open Example"),
                tr("Open a simulated job with a loop to close and a blunder to find"),
                self.open_example,
            ),
            ("help", tr("Help"), tr("Open Trigpoint's manual"), self.show_help),
        ):
            self.actions[name] = action(self.toolbar, _ICONS.get(name, name), text, tip, run)
            self.actions[name].setObjectName(f"Trigpoint{name.capitalize()}")
            if name not in _MENU_ONLY:
                self.toolbar.addAction(self.actions[name])
        self.tools = QMenu(tr("All Tools"), self.toolbar)
        self.tools.setIcon(icon("trigpoint"))
        self.tools.aboutToShow.connect(self._list_tools)
        for entry in self._menu_entries():
            self.iface.addPluginToMenu(_MENU, entry)
        for menu in self._menus():
            menu.setIcon(icon("trigpoint"))
        self._enable()
        self.drops = DropHandler(self._take_dropped)
        self.iface.registerCustomDropHandler(self.drops)
        self._restorer = QTimer(self.toolbar)  # the rest of QGIS has yet to read its part of the project
        self._restorer.setSingleShot(True)
        self._restorer.timeout.connect(self._restore)
        QgsProject.instance().readProject.connect(self._project_read)
        if self._can_compute() and has_job(QgsProject.instance()):
            self._project_read()

    def unload(self) -> None:
        if self.drops is not None:
            self.iface.unregisterCustomDropHandler(self.drops)
            QgsProject.instance().readProject.disconnect(self._project_read)
        if self.workbench is not None:
            self.workbench.close()
        for entry in self._menu_entries():
            self.iface.removePluginMenu(_MENU, entry)
        emptied = [menu for menu in self._menus() if menu.isEmpty()]  # QGIS only takes it out of its own
        for widget in (self.reliability_dialog, self.help_viewer, self.toolbar, *emptied):
            if widget is not None and not sip.isdeleted(widget):
                sip.delete(widget)
        if self._translator is not None:
            QCoreApplication.removeTranslator(self._translator)
        self.actions = {}
        self.workbench = self.help_viewer = self.reliability_dialog = None
        self.toolbar = self.tools = self._translator = self.drops = self._restorer = None
        super().unload()

    def adjust(self) -> None:
        if self._load():
            self._workbench().show_dialog()

    def show_results(self) -> None:
        if self._load():
            self._workbench().show_panel()

    def choose_levels(self) -> None:
        if not self._load():
            return
        from .reliability_dialog import ReliabilityDialog

        result = self.workbench.session.result if self.workbench else None
        levels = self.workbench.levels() if self.workbench else settings.levels()
        asking = self.workbench and self.workbench.dialog.isVisible()
        parent = self.workbench.dialog if self.workbench and asking else self.iface.mainWindow()
        dialog = ReliabilityDialog(*levels, result.summary.dof if result else 10, parent)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(self._save_levels)
        dialog.help_wanted.connect(lambda: self.show_help("desktop#the-reliability-dialog"))
        if self.reliability_dialog is not None and not sip.isdeleted(self.reliability_dialog):
            self.reliability_dialog.close()
        self.reliability_dialog = dialog
        dialog.show()  # not modal, so that the manual can be read beside it

    def create_layers(self) -> None:
        self._open_tool("trigpoint:createlayers")

    def open_example(self) -> None:
        """In a new project. QGIS first offers to save the present one."""
        if not self._load():
            return
        project = QgsProject.instance()
        if (project.count() or project.fileName() or project.isDirty()) and not self.iface.newProject(True):
            return
        from .job.example import example_job

        self._workbench().forget()
        self._workbench().opening.begin(example_job())

    def show_help(self, topic: str = "") -> None:
        from .help_viewer import HelpViewer

        self.help_viewer = self.help_viewer or HelpViewer(self.iface.mainWindow())
        self.help_viewer.show_topic(topic)

    def _can_compute(self) -> bool:
        missing = missing_dependencies()
        if missing:
            tell(self.iface, missing, Qgis.MessageLevel.Warning)
        return not missing

    def _load(self) -> bool:
        """Whether the code is there. It takes half a second to load, and several from a slow disk."""
        if not self._is_loaded and self._can_compute():
            try:
                awaited(tr("Loading Trigpoint"), _import_workbench)
                self._is_loaded = True
            except Cancelled:
                pass
            except TrigpointError as error:
                tell_failure(self.iface, error)
        return self._is_loaded

    def _take_dropped(self, files: list[str]) -> list[str]:
        return self._workbench().opening.take(files) if self._load() else files

    def _workbench(self) -> Workbench:
        from .workbench import Workbench

        if self.workbench is None:
            self.workbench = Workbench(self.iface)
            self.workbench.help_wanted.connect(self.show_help)
            self.workbench.levels_wanted.connect(self.choose_levels)
            self.workbench.session.job_changed.connect(self._enable)
        return self.workbench

    def _of_job(self, command: str) -> Callable[[], None]:
        def run() -> None:
            if self._load():
                self._workbench().command(command)

        return run

    def _enable(self) -> None:
        for name in _NEED_A_JOB:
            self.actions[name].setEnabled(
                self.workbench is not None and self.workbench.session.job is not None
            )

    def _project_read(self, *_: object) -> None:
        if self._restorer is not None:
            self._restorer.start(0)

    def _restore(self) -> None:
        if has_job(QgsProject.instance()) and self._load() and self._workbench().session.job is None:
            self._workbench().opening.restore()

    def _save_levels(self) -> None:
        dialog = self.reliability_dialog
        if dialog is None or dialog.levels is None:
            return
        settings.save_levels(dialog.levels.alpha0, dialog.levels.beta0)
        if dialog.as_default.isChecked():
            settings.save_default_levels(dialog.levels.alpha0, dialog.levels.beta0)
        if self.workbench is not None:
            self.workbench.levels_changed()

    def _menus(self) -> list[QMenu]:
        return [menu for menu in self.iface.mainWindow().findChildren(QMenu) if menu.title() == _MENU]

    def _menu_entries(self) -> list[QAction]:
        entries = list(self.actions.values())
        return [*entries[:-2], self.tools.menuAction(), *entries[-2:]] if self.tools is not None else []

    def _list_tools(self) -> None:
        if self.tools is None or self.provider is None or not self.tools.isEmpty():
            return
        groups: dict[str, QMenu] = {}
        order = ("networks", "testing", "general", "everyday", "files")
        for tool in sorted(
            self.provider.algorithms(), key=lambda one: (order.index(one.groupId()), one.displayName())
        ):
            if tool.group() not in groups:
                groups[tool.group()] = self.tools.addMenu(tool.group())
            entry = groups[tool.group()].addAction(f"{tool.displayName()}…")
            entry.triggered.connect(partial(self._open_tool, tool.id()))

    def _open_tool(self, algorithm_id: str, *_: object) -> None:
        if self._can_compute():
            import processing

            processing.execAlgorithmDialog(algorithm_id)


def _import_workbench(_: object) -> None:
    """By a statement, since QGIS notes only those, to unload the modules with the plugin."""
    from . import workbench  # noqa: F401

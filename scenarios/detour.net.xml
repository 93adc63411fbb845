<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">
    <location netOffset="0.00,250.00" convBoundary="0.00,0.00,2200.00,250.00" origBoundary="0.00,-250.00,2200.00,0.00" projParameter="!"/>
    <edge id=":fork_0" function="internal">
        <lane id=":fork_0_0" index="0" speed="8.31" length="7.45" shape="596.54,248.40 597.92,248.14 599.38,247.37 600.91,246.09 602.51,244.30"/>
    </edge>
    <edge id=":fork_1" function="internal">
        <lane id=":fork_1_0" index="0" speed="22.20" length="7.94" shape="596.54,248.40 604.48,248.40"/>
    </edge>
    <edge id=":join_0" function="internal">
        <lane id=":join_0_0" index="0" speed="8.31" length="7.45" shape="1797.49,244.30 1799.09,246.09 1800.62,247.37 1802.08,248.14 1803.46,248.40"/>
    </edge>
    <edge id=":join_1" function="internal">
        <lane id=":join_1_0" index="0" speed="22.20" length="7.94" shape="1795.52,248.40 1803.46,248.40"/>
    </edge>
    <edge id="approach" from="west" to="fork" priority="2">
        <lane id="approach_0" index="0" speed="22.20" length="596.54" shape="0.00,248.40 596.54,248.40"/>
    </edge>
    <edge id="bypass" from="fork" to="join" priority="1" shape="600.00,250.00 800.00,0.00 1600.00,0.00 1800.00,250.00">
        <lane id="bypass_0" index="0" speed="16.70" length="1431.35" shape="602.51,244.30 799.23,-1.60 1600.77,-1.60 1797.49,244.30"/>
    </edge>
    <edge id="exit" from="join" to="east" priority="2">
        <lane id="exit_0" index="0" speed="22.20" length="396.54" shape="1803.46,248.40 2200.00,248.40"/>
    </edge>
    <edge id="main" from="fork" to="join" priority="2">
        <lane id="main_0" index="0" speed="22.20" length="1191.04" shape="604.48,248.40 1795.52,248.40"/>
    </edge>
    <junction id="east" type="dead_end" x="2200.00" y="250.00" incLanes="exit_0" intLanes="" shape="2200.00,246.80 2200.00,250.00"/>
    <junction id="fork" type="priority" x="600.00" y="250.00" incLanes="approach_0" intLanes=":fork_0_0 :fork_1_0" shape="604.48,250.00 604.48,246.80 603.55,246.63 603.34,246.42 603.31,246.13 603.45,245.76 603.76,245.30 601.26,243.30 599.49,245.24 598.68,245.92 597.92,246.41 597.20,246.70 596.54,246.80 596.54,250.00">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="join" type="priority" x="1800.00" y="250.00" incLanes="bypass_0 main_0" intLanes=":join_0_0 :join_1_0" shape="1803.46,250.00 1803.46,246.80 1802.08,246.41 1801.32,245.92 1800.51,245.24 1799.65,244.37 1798.74,243.30 1796.24,245.30 1796.69,246.13 1796.66,246.42 1796.45,246.63 1796.07,246.76 1795.52,246.80 1795.52,250.00">
        <request index="0" response="10" foes="10" cont="0"/>
        <request index="1" response="00" foes="01" cont="0"/>
    </junction>
    <junction id="west" type="dead_end" x="0.00" y="250.00" incLanes="" intLanes="" shape="0.00,250.00 0.00,246.80"/>
    <connection from="approach" to="bypass" fromLane="0" toLane="0" via=":fork_0_0" dir="r" state="M"/>
    <connection from="approach" to="main" fromLane="0" toLane="0" via=":fork_1_0" dir="s" state="M"/>
    <connection from="bypass" to="exit" fromLane="0" toLane="0" via=":join_0_0" dir="r" state="m"/>
    <connection from="main" to="exit" fromLane="0" toLane="0" via=":join_1_0" dir="s" state="M"/>
    <connection from=":fork_0" to="bypass" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":fork_1" to="main" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":join_0" to="exit" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":join_1" to="exit" fromLane="0" toLane="0" dir="s" state="M"/>
</net>

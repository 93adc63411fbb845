<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">
    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,2000.00,0.00" origBoundary="0.00,0.00,2000.00,0.00" projParameter="!"/>
    <edge id="road" from="west" to="east" priority="1">
        <lane id="road_0" index="0" speed="30.00" length="2000.00" shape="0.00,-1.60 2000.00,-1.60"/>
    </edge>
    <junction id="east" type="dead_end" x="2000.00" y="0.00" incLanes="road_0" intLanes="" shape="2000.00,-3.20 2000.00,0.00"/>
    <junction id="west" type="dead_end" x="0.00" y="0.00" incLanes="" intLanes="" shape="0.00,0.00 0.00,-3.20"/>
</net>
